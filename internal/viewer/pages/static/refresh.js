// A page whose address has refresh=<seconds> loads its content again that often, in place.

const usualSeconds = 30;
const leastSeconds = 2;

/** New content would take away what the reader has opened, typed or selected. */
function isInUse() {
  const busy = 'main :is(details[open], input:focus, select:focus, .dragged)';
  return document.hidden || document.querySelector(busy) !== null || getSelection()?.isCollapsed === false;
}

async function refresh() {
  const answer = await fetch(location.origin + location.pathname + location.search);
  const content = new DOMParser().parseFromString(await answer.text(), 'text/html').querySelector('main');
  if (!answer.ok || !content) throw new Error(`the viewer answered ${answer.status}`);
  if (!isInUse()) document.querySelector('main')?.replaceChildren(...content.childNodes);
}

/** @param {number} seconds */
async function keepRefreshing(seconds) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    try {
      if (!isInUse()) await refresh();
    } catch {
      // Old figures must not pass for current ones.
      const button = document.querySelector('[data-refresh]');
      button?.classList.add('stale');
      button?.replaceChildren('Out of date: trying again');
    }
  }
}

if (document.querySelector('[data-refresh]')) {
  const asked = Number.parseInt(new URLSearchParams(location.search).get('refresh') ?? '', 10);
  keepRefreshing(Math.min(Math.max(asked || usualSeconds, leastSeconds), 3600));
}
