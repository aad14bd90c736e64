// The API key, kept for the life of the tab.

import { byId } from "./dom.js";
import { recall, remember } from "./session.js";

let key = recall("key") ?? "";

export const hasKey = () => key !== "";

export function authorization() {
  // A header holds bytes, and the server expects those of UTF-8.
  return key ? { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` } : {};
}

export function askForKey() {
  byId("key-note").textContent =
    `${key ? "The server refused that key." : "This server needs a key."} It is kept in this tab only.`;
  if (byId("key-form").hidden) showForm(true);
}

export function watchKey(onChange) {
  byId("show-key").onclick = () => showForm(byId("key-form").hidden);
  byId("key-form").onsubmit = (event) => {
    event.preventDefault();
    key = byId("key").value.trim();
    remember("key", key);
    showForm(false);
    byId("show-key").focus();
    onChange();
  };
}

function showForm(isShown) {
  byId("key-form").hidden = !isShown;
  byId("show-key").ariaExpanded = String(isShown);
  byId("key").value = key;
  if (isShown) byId("key").focus();
}
