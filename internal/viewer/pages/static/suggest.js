// The filter form suggests the most frequent values of its column or attribute, among the requests on the page.

/** @typedef {{value: string | number | boolean | null, label: string, weighted_count: number}} Group */

const mostSuggestions = 50;

/** @param {HTMLFormElement} form */
async function suggest(form) {
  const name = String(new FormData(form).get('column')).trim();
  const list = form.querySelector('#filter-values');
  if (!(list instanceof HTMLElement) || name === '' || list.dataset.of === name) return;
  list.dataset.of = name;
  list.replaceChildren();

  const columns = [...form.querySelectorAll('#filter-columns option')].map((option) => option.getAttribute('value'));
  const address = new URL(form.dataset.href ?? '', location.origin);
  // Statistics are of a pool's requests, and know nothing of its detail tables.
  if (address.searchParams.has('table')) return;
  address.searchParams.set('by', columns.includes(name) ? name : `a.${name}`);
  /** @type {{values?: Group[]}} */
  const answer = await fetch(address).then((response) => response.json()).catch(() => ({}));
  if (list.dataset.of !== name) return;
  for (const group of (answer.values ?? []).filter(({ value }) => value !== null).slice(0, mostSuggestions)) {
    const count = Math.round(group.weighted_count).toLocaleString('en');
    list.append(new Option(`${group.label} (${count})`, String(group.value)));
  }
}

document.addEventListener('focusin', ({ target }) => {
  if (target instanceof HTMLInputElement && target.list?.id === 'filter-values' && target.form) suggest(target.form);
});
