// A link cannot carry a key, so this fetches on the page's behalf. The key stays in its field and is never stored.
const form = document.querySelector("#unlock");
const table = document.querySelector("table");
const template = document.querySelector("#row");
const say = (text) => { document.querySelector("#status").textContent = text; };

async function get(url) {
  const response = await fetch(url, { headers: { Authorization: `Bearer ${form.elements[0].value.trim()}` } });
  if (response.status === 401) throw new Error("That key is not valid.");
  if (!response.ok) throw new Error((await response.json()).detail);
  return response;
}

function rowOf(result) {
  const row = template.content.cloneNode(true);
  const [time, kind] = row.querySelectorAll("td");
  time.textContent = result.created_at.slice(0, 19).replace("T", " ");
  kind.textContent = result.kind;
  row.querySelector("code").textContent = result.id;
  const hasFiles = !template.dataset.withoutReports.split(" ").includes(result.kind);
  row.querySelectorAll("a").forEach((link, place) => {
    link.setAttribute("href", link.getAttribute("href").replace("v1/results/", `v1/results/${result.id}`));
    if (place && !hasFiles) link.remove();
  });
  return row;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  table.hidden = true;
  table.tBodies[0].replaceChildren();
  try {
    const { items } = await (await get("{{ root }}v1/results?limit={{ count }}")).json();
    table.tBodies[0].replaceChildren(...items.map(rowOf));
    table.hidden = !items.length;
    say(items.length ? "" : "None yet.");
  } catch (error) {
    say(error.message);
  }
});

table.addEventListener("click", async (event) => {
  const link = event.target.closest("a");
  if (!link) return;
  event.preventDefault();
  // Opened at once, since a browser blocks a tab that comes long after the click.
  const tab = link.href.endsWith(".xlsx") ? null : window.open();
  try {
    const response = await get(link.href);
    const url = URL.createObjectURL(await response.blob());
    if (tab) {
      tab.location = url;
    } else {
      const name = /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? "result.json";
      Object.assign(document.createElement("a"), { href: url, download: name }).click();
    }
  } catch (error) {
    tab?.close();
    say(error.message);
  }
});
