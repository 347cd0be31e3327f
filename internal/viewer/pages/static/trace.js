// The call tree's keys and folding, and selecting a span without losing one's place.
// Without this script every span is still a link.
(() => {
  const tree = document.getElementById("call-tree");
  if (!tree) return;
  const rows = [...tree.children];
  const level = (row) => Number(row.getAttribute("aria-level"));
  const expanded = (row) => row.getAttribute("aria-expanded");
  const spanIn = (url) => new URL(url).searchParams.get("span");
  const rowOf = (span) => document.getElementById("s-" + span);
  const selected = () => tree.querySelector('[aria-selected="true"]');
  const firstSelected = selected();

  function callerOf(row) {
    return rows.slice(0, rows.indexOf(row)).findLast((above) => level(above) < level(row));
  }

  function fold(some, open) {
    for (const row of some) if (expanded(row)) row.setAttribute("aria-expanded", open);
    let closedAt = Infinity;
    for (const row of rows) {
      row.hidden = level(row) > closedAt;
      if (!row.hidden) closedAt = expanded(row) === "false" ? level(row) : Infinity;
    }
    if (tree.querySelector('[tabindex="0"]').hidden) makeTabStop(rows[0]);
  }

  function makeTabStop(row) {
    tree.querySelector('[tabindex="0"]').tabIndex = -1;
    row.tabIndex = 0;
  }

  function focus(row) {
    if (!row) return;
    makeTabStop(row);
    row.focus({ preventScroll: true });
    row.scrollIntoView({ block: "nearest" });
  }

  function reveal(row) {
    const callers = [];
    for (let caller = callerOf(row); caller; caller = callerOf(caller)) callers.push(caller);
    fold(callers, true);
  }

  let loading;
  async function select(row, url) {
    loading?.abort();
    loading = new AbortController();
    selected()?.setAttribute("aria-selected", false);
    row.setAttribute("aria-selected", true);
    reveal(row);
    focus(row);
    const panel = document.getElementById("details");
    panel.setAttribute("aria-busy", true);
    try {
      const answer = await fetch(url, { signal: loading.signal });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      panel.replaceChildren(...page.getElementById("details").childNodes);
      panel.removeAttribute("aria-busy");
      panel.scrollTop = 0;
      if (getComputedStyle(panel).position !== "sticky") panel.scrollIntoView();
    } catch (error) {
      if (error.name !== "AbortError") location.reload(); // the page says what is wrong
    }
  }

  function follow(link) {
    const url = new URL(link.getAttribute("href"), location.href);
    const row = rowOf(spanIn(url));
    if (!row) return location.assign(url);
    if (url.href !== location.href) history.pushState(null, "", url);
    select(row, url);
  }

  document.querySelector(".trace").addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    const all = event.target.closest("[data-expand]");
    if (all) return all.dataset.expand === "true" ? fold(rows, true) : fold(rows.filter((row) => level(row) > 1), false);
    const row = event.target.closest("#call-tree > li");
    if (event.target.closest(".twisty") && expanded(row)) {
      fold([row], expanded(row) === "false");
      return focus(row);
    }
    const link = row?.querySelector("a") ?? event.target.closest('a[href^="?span="]');
    if (!link) return;
    event.preventDefault();
    follow(link);
  });

  tree.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const row = event.target.closest("li");
    const visible = rows.filter((r) => !r.hidden);
    const at = visible.indexOf(row);
    const action = {
      ArrowDown: () => focus(visible[at + 1]),
      ArrowUp: () => focus(visible[at - 1]),
      Home: () => focus(visible[0]),
      End: () => focus(visible.at(-1)),
      ArrowRight: () => (expanded(row) === "true" ? focus(visible[at + 1]) : fold([row], true)),
      ArrowLeft: () => (expanded(row) === "true" ? fold([row], false) : focus(callerOf(row))),
      Enter: () => follow(row.querySelector("a")),
      " ": () => follow(row.querySelector("a")),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });

  addEventListener("popstate", () => {
    const row = rowOf(spanIn(location.href)) ?? (spanIn(location.href) ? null : rows[0]);
    if (!row) location.reload();
    else if (row !== selected()) select(row, location.href);
  });

  // With the script, the tree is one tab stop.
  for (const link of tree.querySelectorAll("a")) link.tabIndex = -1;
  for (const row of rows) row.tabIndex = row === firstSelected ? 0 : -1;
  for (const control of document.querySelectorAll(".tree-tools")) control.hidden = false;
  if (spanIn(location.href) && !location.hash) firstSelected.scrollIntoView({ block: "nearest" });
})();
