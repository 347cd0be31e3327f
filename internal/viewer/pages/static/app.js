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
    const answer = await fetch(`${location.origin}${document.querySelector('.brand').pathname}api/v1/pools`).then((response) => response.json()).catch(() => ({}));
    if (answer.pools?.some((pool) => pool.newest)) location.reload();
  }, 2000);
}

// The server shows times in the zone that a cookie names: the browser's own, unless UTC was chosen.
const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC';
const storedZone = () => document.cookie.match(/(?:^|; )spanfold_zone=([^;]*)/)?.[1];

function storeZone(zone) {
  document.cookie = `spanfold_zone=${zone}; path=/; max-age=31536000; samesite=lax`;
  if (storedZone() === zone) location.reload(); // with cookies blocked, it would never end
}

if (storedZone() !== 'UTC' && (storedZone() ?? 'UTC') !== ownZone) {
  storeZone(ownZone);
} else if (ownZone !== 'UTC') {
  const choice = document.getElementById('zone');
  choice.add(new Option(choice.value === 'UTC' ? ownZone : 'UTC'));
  choice.disabled = false;
  choice.addEventListener('change', () => storeZone(choice.value));
}
