// What survives a reload of this tab. A browser may forbid storage; the page then works without it.

export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(`spikegap.${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    sessionStorage.setItem(`spikegap.${name}`, JSON.stringify(value));
  } catch {
    // forbidden or full
  }
}
