"use strict";

const collator = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFKC").toLowerCase().replaceAll("−", "-");
const wordsOf = (text) => folded(text).split(/[\s;]+|,(?!\d)/).filter(Boolean);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A table that can be searched and sorted. Only its first rows are shown, since laying out thousands takes seconds.
function enliven(table) {
  const body = table.tBodies[0];
  const input = document.querySelector(`input[data-table="${table.id}"]`);
  const step = Number(table.dataset.most ?? Infinity);
  const more = element("button", { className: "more" });
  const entries = Array.from(body.rows, (row) => ({ row }));
  let most = step;

  function show() {
    const words = wordsOf(input?.value ?? "");
    const text = (entry) => (entry.text ??= folded([...Array.from(entry.row.cells, (cell) => cell.textContent), entry.row.dataset.also].join(" ")));
    const found = entries.filter((entry) => words.every((word) => text(entry).includes(word)));
    const rows = document.createDocumentFragment();
    for (const { row } of found.slice(0, most)) rows.appendChild(row).hidden = false;
    body.replaceChildren(rows);
    if (table.classList.contains("stacked")) labelCells(table);
    more.hidden = found.length <= most;
    more.textContent = `${most.toLocaleString("en")} of ${found.length.toLocaleString("en")} rows are shown. Show more`;
    if (input) input.nextElementSibling.value = words.length ? `${found.length} of ${entries.length} match “${input.value}”` : "";
  }

  // Cells sort by their key where they have one. Those with an empty key come last either way.
  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    for (const entry of entries) {
      const cell = entry.row.cells[heading.cellIndex];
      Object.assign(entry, { key: cell.dataset.key, label: cell.textContent });
    }
    entries.sort((a, b) => {
      if (a.key === undefined) return sign * collator.compare(a.label, b.label);
      return a.key === "" || b.key === "" ? (a.key === "") - (b.key === "") : sign * (a.key - b.key);
    });
    show();
  }

  for (const heading of table.tHead.lastElementChild.cells) {
    heading.append(element("button", { onclick: () => sortBy(heading) }, ...heading.childNodes));
  }
  addEventListener("beforeprint", () => {
    const onScreen = most;
    most = Infinity;
    show();
    addEventListener("afterprint", () => ((most = onScreen), show()), { once: true });
  });
  more.addEventListener("click", () => ((most *= 4), show()));
  table.parentNode.after(more);
  if (input) {
    input.parentNode.hidden = false;
    input.addEventListener("input", () => ((most = step), show()));
  }
  show();
}

// Gives each cell the heading of its column, with the one above that, to show when the table is stacked.
function labelCells(table) {
  const heads = [];
  for (const row of table.tHead.rows) {
    const own = Array.from(row.cells).flatMap((cell) => Array(cell.colSpan).fill(cell.textContent));
    own.forEach((text, at) => (heads[at] ??= []).push(text));
  }
  for (const cell of table.querySelectorAll("tbody td:not(:first-child)")) {
    const [head, over] = heads[cell.cellIndex].slice().reverse();
    if (over && over !== heads[cell.cellIndex - 1][0]) cell.dataset.over = over;
    cell.dataset.head = head.endsWith("?") ? head : `${head}:`;
  }
}

// A table that is wider than the screen becomes a list of its rows, so that no verdict lies out of sight.
function stackWideTables() {
  const tables = Array.from(document.querySelectorAll(".scroll > table:not(.cards)"));
  for (const table of tables) table.classList.remove("stacked");
  for (const table of tables.filter((each) => each.offsetWidth > each.parentNode.clientWidth + 1)) {
    labelCells(table);
    table.classList.add("stacked");
  }
}

// "TA98, +S9" and "TA98, -S9" must not become one name, so signs are spelt out.
function fileName(text) {
  const signed = text.replaceAll("+", " plus ").replace(/−|(?<![\p{L}\p{N}])-|-(?![\p{L}\p{N}])/gu, " minus ");
  const words = signed.replaceAll("%", " percent ").match(/[\p{L}\p{N}]+(?:\.\d+)?/gu) ?? [];
  const name = words.join("-");
  return name.length > 120 ? `${name.slice(0, 60)}-${name.slice(-60)}` : name;
}

// Buttons that save a figure. It is named after its study or assessment, its own title and its kind.
function offerToSave(figure) {
  const image = figure.querySelector("img");
  const source = () => Uint8Array.from(atob(image.src.split(",")[1]), (letter) => letter.charCodeAt(0));

  function save(blob, ending) {
    const drawing = new DOMParser().parseFromString(new TextDecoder().decode(source()), "image/svg+xml");
    const title = drawing.querySelector("title").textContent;
    const kind = figure.closest("#backtest") ? "track record" : figure.className;
    const page = decodeURIComponent(location.pathname).match(/.*\/(?:studies|assessments)\/([^/]+)\//)?.[1] ?? "";
    const name = fileName(`${title.startsWith(page) ? "" : page} ${title} ${kind}`);
    const link = element("a", { href: URL.createObjectURL(blob), download: `${name}.${ending}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  function savePng() {
    const zoom = 4; // 384 dots to an inch
    const canvas = element("canvas", { width: zoom * image.naturalWidth, height: zoom * image.naturalHeight });
    const copy = element("img", { src: image.src });
    copy.decode().then(() => {
      canvas.getContext("2d").drawImage(copy, 0, 0, canvas.width, canvas.height);
      canvas.toBlob((blob) => save(blob, "png"));
    });
  }

  const saveSvg = () => save(new Blob([source()], { type: "image/svg+xml" }), "svg");
  const button = (text, onclick) => element("button", { onclick, ariaLabel: `Save this figure as ${text}` }, text);
  image.after(element("p", { className: "save" }, "Save as ", button("PNG", savePng), " ", button("SVG", saveSvg)));
}

document.querySelectorAll("table.sortable").forEach(enliven);
document.querySelectorAll("figure").forEach(offerToSave);
stackWideTables();
let stackedAt = innerWidth; // a phone's height changes as it scrolls
addEventListener("resize", () => stackedAt !== innerWidth && ((stackedAt = innerWidth), stackWideTables()));

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  for (const details of closed) details.open = true;
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), { once: true });
});
