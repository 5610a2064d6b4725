// A link cannot carry a key, so these fetch on its behalf. The key is never stored.
async function fetchWith(authorization, url) {
  const response = await fetch(url, { cache: "no-store", headers: authorization ? { Authorization: authorization } : {} });
  if (response.status === 401) throw new Error("That key is not valid.");
  if (!response.ok) throw new Error((await response.json()).detail);
  return response;
}

async function openWith(authorization, url, say, from = window) {
  // Opened at once, since a browser blocks a tab that comes long after the click.
  const tab = /\.(xlsx|csv)$/.test(url.pathname) ? null : from.open();
  try {
    const response = await fetchWith(authorization, url);
    const content = URL.createObjectURL(await response.blob());
    if (tab) {
      tab.location = content;
      serveLinks(tab, content, authorization, url);
    } else {
      const name = /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1];
      Object.assign(from.document.createElement("a"), { href: content, download: name }).click();
    }
  } catch (error) {
    tab?.close();
    say(error.message);
  }
}

// A report runs no script, so its own links are served from here, for as long as this page stays open.
function serveLinks(tab, content, authorization, base) {
  const waiting = setInterval(() => {
    if (!tab.closed && (tab.location.href !== content || tab.document.readyState === "loading")) return;
    clearInterval(waiting);
    for (const link of tab.closed ? [] : tab.document.querySelectorAll("a.file")) {
      link.hidden = false;
      link.addEventListener("click", (event) => {
        event.preventDefault();
        openWith(authorization, new URL(link.getAttribute("href"), base), (text) => tab.alert(text), tab);
      });
    }
  }, 50);
}
