// Conveniences for every page. The pages work without them.
'use strict';

const openMenus = () => document.querySelectorAll('details.menu[open]');

document.addEventListener('click', (event) => {
  for (const menu of openMenus()) menu.open = menu.contains(event.target);
});

document.addEventListener('keydown', (event) => {
  if (event.key === 'Escape') {
    for (const menu of openMenus()) {
      menu.open = false;
      menu.querySelector('summary').focus();
    }
  } else if (event.key === '/' && !event.ctrlKey && !event.metaKey && !event.target.matches('input, select, textarea')) {
    event.preventDefault();
    document.getElementById('lookup').focus();
  }
});

document.addEventListener('change', (event) => {
  if (event.target.matches('[data-submit]')) event.target.form.requestSubmit();
});

if (document.querySelector('[data-await-requests]')) {
  setInterval(async () => {
    if (document.hidden) return;
    const answer = await fetch(`${location.origin}/api/v1/pools`).then((response) => response.json()).catch(() => ({}));
    if (answer.pools?.some((pool) => pool.newest)) location.reload();
  }, 2000);
}
