// The index's search, over the series of all studies. They come as data, since thousands of rows are slow to lay out.
function enableFinding() {
  const mostShown = 50;
  const [input, table] = [document.querySelector("#find input"), document.getElementById("found")];
  const heads = ["Endpoint and study", "Limits", "State"].map((text) => element("th", {}, text));
  heads[1].className = "number";
  table.append(element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}));
  let entries;

  function read() {
    return JSON.parse(document.getElementById("findable").textContent).flatMap(({ title, also, folder, series }) => {
      const around = wordsOf(`${title} ${also}`);
      return series.map(([name, label, path, limits, badges]) => {
        const own = wordsOf(`${name} ${label}`);
        return { name, title, href: folder + path, limits, badges, own, around };
      });
    });
  }

  // A whole word counts more than the start of one, so that ALT comes before Alkaline salts, and M before Mean.
  function fit(word, words) {
    if (words.includes(word)) return 3;
    return words.some((each) => each.startsWith(word)) ? 2 : Number(words.some((each) => each.includes(word)));
  }

  function score(entry, words) {
    const fits = words.map((word) => Math.max(2 * fit(word, entry.own), fit(word, entry.around)));
    return fits.includes(0) ? 0 : fits.reduce((sum, each) => sum + each, 0);
  }

  function row({ name, title, href, limits, badges }) {
    const study = element("span", { className: "aside under" }, title);
    const state = badges.flatMap(([tone, text]) => [element("span", { className: `badge ${tone}` }, text), " "]);
    return element(
      "tr",
      {},
      element("td", { className: "name" }, element("a", { href }, name), study),
      element("td", { className: "number" }, limits),
      element("td", { className: "verdict" }, ...state),
    );
  }

  function show() {
    const words = wordsOf(input.value);
    const scored = words.length ? (entries ??= read()).map((entry) => [score(entry, words), entry]) : [];
    const found = scored.filter(([own]) => own).sort((a, b) => b[0] - a[0]);
    table.tBodies[0].replaceChildren(...found.slice(0, mostShown).map(([, entry]) => row(entry)));
    table.hidden = !found.length;
    const cut = found.length > mostShown ? `; the best ${mostShown} are shown` : "";
    const count = `${found.length.toLocaleString("en")} of ${scored.length.toLocaleString("en")}`;
    input.nextElementSibling.value = words.length ? `${count} match “${input.value}”${cut}` : "";
  }

  input.parentNode.hidden = false;
  input.addEventListener("input", show);
  addEventListener("pageshow", show); // going back brings the typed words back
}

enableFinding();
