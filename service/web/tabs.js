// The tab strip, with the keys that ARIA's tab pattern expects.

import { byId } from "./dom.js";

const tabs = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("[role=tab]")]);
const viewOf = (tab) => tab.getAttribute("aria-controls");

export const currentView = () => viewOf(tabs.find((tab) => tab.ariaSelected === "true"));

export function selectView(view) {
  for (const tab of tabs) {
    const isSelected = viewOf(tab) === view;
    Object.assign(tab, { ariaSelected: String(isSelected), tabIndex: isSelected ? 0 : -1 });
    byId(viewOf(tab)).hidden = !isSelected;
  }
  byId("data").hidden = view === "simulate";
}

export function watchTabs(onSelect) {
  tabs.forEach((tab, position) => {
    tab.onclick = () => {
      selectView(viewOf(tab));
      onSelect();
    };
    tab.onkeydown = (event) => {
      const next = { ArrowLeft: position - 1, ArrowRight: (position + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (next === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      tabs.at(next).focus();
      tabs.at(next).click();
    };
  });
}
