{% include "files.js" %}

const [main, search, unlock] = ["main", "#search", "#unlock"].map((name) => document.querySelector(name));
const say = (text) => { document.querySelector("#status").textContent = text; };
const authorization = () => unlock && `Bearer ${unlock.elements[0].value.trim()}`;
let query = location.search;
let latest = 0;

async function refresh() {
  if (unlock && !unlock.elements[0].value) return;
  const turn = ++latest;
  try {
    const lists = await (await fetchWith(authorization(), `{{ root }}v1/overview${query}`)).text();
    if (turn !== latest) return;
    main.innerHTML = lists; // the service has escaped them
    search.hidden = false;
    say("");
  } catch (error) {
    if (turn !== latest) return;
    main.replaceChildren();
    say(error.message);
  }
}

// Back may bring this page from the browser's memory, and another tab may have stored something meanwhile.
addEventListener("pageshow", (event) => event.persisted && refresh());
document.addEventListener("visibilitychange", () => document.hidden || refresh());

if (unlock) {
  const show = (event, wanted) => {
    event.preventDefault();
    query = wanted;
    refresh();
  };
  unlock.addEventListener("submit", (event) => show(event, query));
  search.addEventListener("submit", (event) => show(event, `?${new URLSearchParams(new FormData(search))}`));
  main.addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (link?.matches(".page")) show(event, link.search);
    if (link?.matches(".file")) {
      event.preventDefault();
      openWith(authorization(), new URL(link.href), say);
    }
  });
}
