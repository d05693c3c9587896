// The table of bands. Rows are updated in place, so that focus and half-typed numbers survive a refit.
// Users' text only ever goes into `value`, `title` and `textContent`.

const EXTRAS = ["extra", "second_extra"];
const PARAMETERS = ["position", "width", "area", ...EXTRAS];
const WIDTH_PARTS = ["lorentzian_width", "gaussian_width"]; // of a Voigt band; they show under Limits
const QUANTITIES = [...PARAMETERS, "height", ...WIDTH_PARTS];
const MARKS = { numerator: "A", denominator: "B" };

function add(parent, tag, className = "", properties = {}) {
  return Object.assign(parent.appendChild(document.createElement(tag)), { className }, properties);
}

function fill(input, text) {
  input.shown = text;
  if (!input.isEdited) input.value = text;
}

function offer(select, options, value) {
  const key = JSON.stringify(options);
  if (select.offered !== key) select.replaceChildren(...options.map(([v, words]) => new Option(words, v)));
  select.offered = key;
  select.value = value;
}

// Inputs that report to Python. `address()` says which band and parameter they belong to.
function inputs(model, address) {
  const send = (field, value) => model.send({ ...address(), field, value });
  const make = (parent, tag, field, label, properties) => {
    const element = add(parent, tag, `fd-${field}-entry`, { title: label, ...properties });
    element.setAttribute("aria-label", label);
    return element;
  };
  return {
    send,
    text(parent, field, label, placeholder = "") {
      const input = make(parent, "input", field, label, { type: "text", placeholder, spellcheck: false });
      input.oninput = () => (input.isEdited = true);
      const commit = () => {
        if (input.isEdited) send(field, input.value);
        input.isEdited = false;
      };
      input.onblur = commit;
      input.onkeydown = (event) => {
        if (event.key === "Enter") commit();
        if (event.key === "Escape") Object.assign(input, { isEdited: false, value: input.shown });
      };
      return input;
    },
    box(parent, field, label) {
      const box = make(parent, "input", field, label, { type: "checkbox" });
      box.onchange = () => send(field, box.checked);
      return box;
    },
    list(parent, field, label) {
      const select = make(parent, "select", field, label);
      select.onchange = () => send(field, select.value);
      return select;
    },
  };
}

function numberCell(line, model, band, column, tag = "td") {
  let parameter = column;
  const make = inputs(model, () => ({ band, parameter }));
  const td = add(line, tag, `fd-of-${column}`), box = add(td, "div", "fd-number");
  const fixed = QUANTITIES.includes(column) && make.box(box, "fixed", "Hold this value in the fit");
  const value = make.text(box, "value", column);
  value.style.width = `calc(var(--fd-${column}, 8ch) + 8px)`;
  const error = add(box, "span", "fd-spread");
  return (cell, labels) => {
    box.style.visibility = cell ? "" : "hidden";
    if (!cell) return;
    parameter = cell.parameter;
    fill(value, cell.value);
    value.readOnly = column === "fraction" || Boolean(cell.to);
    value.tabIndex = value.readOnly ? -1 : 0;
    value.title = `${cell.label} of ${labels[band]}`;
    value.setAttribute("aria-label", value.title);
    value.classList.toggle("fd-bounded", Boolean(cell.low || cell.high));
    error.textContent = cell.follows ? `tied to ${labels[cell.to]}` : cell.fixed ? "fixed" : cell.error;
    if (fixed) fixed.checked = cell.fixed;
  };
}

function limitsLine(grid, model, band, column) {
  let parameter;
  const make = inputs(model, () => ({ band, parameter }));
  const line = add(grid, "div", "fd-limit");
  const name = add(line, "b");
  const showValue = WIDTH_PARTS.includes(column) && numberCell(line, model, band, column, "span");
  const bounds = add(line, "span", "fd-tie", { hidden: !PARAMETERS.includes(column) });
  bounds.append("from");
  const low = make.text(bounds, "low", "Lower bound", "any");
  bounds.append("to");
  const high = make.text(bounds, "high", "Upper bound", "any");
  const to = make.list(line, "to", "The band that this value follows");
  const tail = add(line, "span", "fd-tie");
  tail.append("×");
  const ratio = make.text(tail, "ratio", "Ratio");
  tail.append("+");
  const offset = make.text(tail, "offset", "Offset");
  return (cell, labels) => {
    line.hidden = !cell;
    if (!cell) return;
    line.dataset.parameter = parameter = cell.parameter;
    name.textContent = cell.label;
    if (showValue) showValue(cell, labels);
    const others = [...labels.keys()].filter((other) => other !== band);
    offer(to, [["", "not tied"], ...others.map((other) => [`${other}`, `tied to ${labels[other]}`])], cell.to);
    tail.hidden = !cell.to || EXTRAS.includes(column);
    Object.entries({ low, high, ratio, offset }).forEach(([field, input]) => fill(input, cell[field]));
  };
}

function bandRows(table, model, band) {
  const make = inputs(model, () => ({ band }));
  const body = add(table, "tbody"), line = add(body, "tr");
  body.dataset.band = band;
  line.onpointerdown = line.onkeyup = () => model.get("selected") === band || make.send("select");
  const first = add(add(line, "td"), "div", "fd-number");
  const enabled = make.box(first, "enabled", "Include this band in the fit");
  add(first, "span", "fd-chip");
  const name = make.text(first, "name", "Name");
  const shape = make.list(add(line, "td"), "shape", "Shape");
  const cells = [...PARAMETERS, "height", "fraction"].map((c) => [c, numberCell(line, model, band, c)]);
  const confidence = add(line, "td", "fd-of-confidence");
  const last = add(line, "td", "fd-actions");
  const marks = Object.entries(MARKS).map(([field, letter]) => {
    const title = `Count this band in ${letter} of the ratio A / B`;
    const mark = add(last, "button", `fd-mark fd-${field}`, { textContent: letter, title });
    mark.onclick = () => make.send(field);
    return [field, mark];
  });
  const showMarks = () =>
    marks.forEach(([field, mark]) => mark.setAttribute("aria-pressed", !!model.get("marked")[field]?.includes(band)));
  const more = add(last, "button", "fd-more", { textContent: "Limits", title: "Bounds and ties" });
  const remove = add(last, "button", "fd-delete", { textContent: "×", title: "Delete this band" });
  remove.setAttribute("aria-label", remove.title);
  // The second click of a double click would land on the row that has moved up.
  remove.onclick = (event) => event.detail > 1 || make.send("delete");
  const wide = (className) => add(add(body, "tr", className, { hidden: true }), "td", "", { colSpan: 12 });
  const note = wide("fd-remark"), details = wide("fd-details");
  let limits = [], latest;
  const show = (row, content) => {
    latest = [row, content];
    body.style.setProperty("--fd-band", row.color);
    body.classList.toggle("fd-off", !row.enabled);
    enabled.checked = row.enabled;
    body.classList.toggle("fd-doubtful", row.doubtful);
    confidence.textContent = row.confidence;
    confidence.title = row.doubtful ? "The data may not need this band" : "";
    const labels = content.rows.map((each) => each.label);
    Object.assign(name, { title: row.name || "Type a name", placeholder: row.label });
    fill(name, row.name);
    offer(shape, Object.entries(content.shapes), row.shape);
    cells.forEach(([column, showCell]) => showCell(row.cells[column], labels));
    limits.forEach((showLine, at) => showLine(row.cells[QUANTITIES[at]], labels));
    more.classList.toggle("fd-in-use", Object.values(row.cells).some((c) => c.low || c.high || c.to) ||
      WIDTH_PARTS.some((part) => row.cells[part]?.fixed));
    showMarks();
    note.textContent = row.note;
    note.parentNode.hidden = !row.note;
  };
  more.onclick = () => {
    if (!limits.length) limits = QUANTITIES.map((column) => limitsLine(details, model, band, column));
    details.parentNode.hidden = !details.parentNode.hidden;
    more.setAttribute("aria-expanded", !details.parentNode.hidden);
    show(...latest);
  };
  return { body, show };
}

function render({ model, el }) {
  el.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes typed letters for its commands
  const table = add(el, "table"), head = add(add(table, "thead"), "tr");
  const headings = ["band", "shape", ...PARAMETERS, "height", "fraction", "confidence", "actions"].map((column) =>
    add(head, "th", `fd-of-${column}`),
  );
  const bands = [];
  const highlight = () =>
    bands.forEach(({ body }, band) => body.classList.toggle("fd-selected", band === model.get("selected")));
  const show = () => {
    const content = model.get("content"), { rows, unit } = content;
    const extras = EXTRAS.map((at) => [...new Set(rows.flatMap((row) => row.cells[at]?.label ?? []))].join(" or "));
    [
      "Band", "Shape", `Position (${unit})`, `Full width (${unit})`, "Area", ...extras,
      "Height", "Fraction (%)", "Confidence", "Ratio",
    ].forEach((words, at) => (headings[at].textContent = words));
    table.hidden = !rows.length;
    EXTRAS.forEach((column, at) => table.classList.toggle(`fd-no-${column}`, !extras[at]));
    table.classList.toggle("fd-no-confidence", !rows.some((row) => row.confidence));
    // Each column is as wide as its longest number, so that all fit a laptop's screen.
    for (const column of [...PARAMETERS, "height", "fraction"]) {
      const longest = Math.max(4, ...rows.map((row) => row.cells[column]?.value.length ?? 0));
      table.style.setProperty(`--fd-${column}`, `${longest}ch`);
    }
    bands.splice(rows.length).forEach(({ body }) => body.remove());
    rows.forEach((row, band) => (bands[band] ??= bandRows(table, model, band)).show(row, content));
    highlight();
  };
  model.on("change:content", show);
  model.on("change:marked", show);
  model.on("msg:custom", show);
  model.on("change:selected", () => {
    highlight();
    // Only the table scrolls, or a click in the plot would move the page.
    const row = bands[model.get("selected")]?.body.firstChild.getBoundingClientRect();
    const top = el.getBoundingClientRect().top + head.offsetHeight;
    const bottom = el.getBoundingClientRect().bottom;
    if (row && (row.bottom <= top || row.top >= bottom)) el.scrollTop += row.top - (top + bottom) / 2;
  });
  show();
}

export default { render };
