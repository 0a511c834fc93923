"use strict";

const collator = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFKC").toLowerCase();

// A table that can be searched and sorted. Only its first rows are shown, since laying out thousands takes seconds.
function enliven(table) {
  const body = table.tBodies[0];
  const input = document.querySelector(`input[data-table="${table.id}"]`);
  const step = Number(table.dataset.most ?? Infinity);
  const more = document.createElement("button");
  const entries = Array.from(body.rows, (row) => ({ row }));
  let most = step;

  function show() {
    const words = folded(input?.value ?? "").split(/\s+/).filter(Boolean);
    const text = (entry) => (entry.text ??= folded([...Array.from(entry.row.cells, (cell) => cell.textContent), entry.row.dataset.also].join(" ")));
    const found = entries.filter((entry) => words.every((word) => text(entry).includes(word)));
    const rows = document.createDocumentFragment();
    for (const { row } of found.slice(0, most)) rows.appendChild(row).hidden = false;
    body.replaceChildren(rows);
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
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    button.addEventListener("click", () => sortBy(heading));
    heading.append(button);
  }
  more.className = "more";
  more.addEventListener("click", () => ((most *= 4), show()));
  table.parentNode.after(more);
  if (input) {
    input.parentNode.hidden = false;
    input.addEventListener("input", () => ((most = step), show()));
  }
  show();
}

document.querySelectorAll("table.sortable").forEach(enliven);

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  for (const details of closed) details.open = true;
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), { once: true });
});
