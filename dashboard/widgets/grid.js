// The grid of grid.py. Once it is drawn, the browser owns the cells: an answer from the server only changes the marks,
// so it can never overwrite what was typed in the meantime.

const FEWEST_ROWS = 5;
const MOST_ROWS = 500;
const PAUSE_MS = 1500; // a cell that is still being typed is sent after this pause, so that a reload keeps it

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function title(column) {
  return column.unit ? `${column.heading} (${column.unit})` : column.heading;
}

class Grid {
  constructor(parent, data) {
    this.columns = data.columns;
    this.rowNames = data.rowNames;
    this.inputs = [];
    this.root = add(parent, "div", { className: "grid" });
    const table = add(add(this.root, "div", { className: "scroll" }), "table");
    table.setAttribute("aria-label", data.label);
    const head = add(add(table, "thead"), "tr");
    add(head, "th", { scope: "col", textContent: "Row" });
    for (const column of this.columns) {
      add(add(head, "th", { scope: "col", textContent: column.heading }), "small", { textContent: column.unit });
    }
    this.body = add(table, "tbody");
    this.notes = add(this.root, "div", { className: "notes" });
    this.notes.setAttribute("role", "status");
    this.growTo(this.rowNames ? this.rowNames.length : Math.max(FEWEST_ROWS, data.rows.length + 1));
    this.fill(data.rows, 0, 0);
    this.sent = JSON.stringify(this.rows());
  }

  rowName(row) {
    return this.rowNames ? this.rowNames[row] : String(row + 1);
  }

  growTo(count) {
    while (this.inputs.length < Math.min(count, this.rowNames ? this.rowNames.length : MOST_ROWS)) {
      const row = this.inputs.length;
      const line = add(this.body, "tr");
      add(line, "th", { scope: "row", textContent: this.rowName(row) });
      this.inputs.push(this.columns.map((_, column) => this.addCell(line, row, column)));
    }
  }

  addCell(line, row, column) {
    const input = add(add(line, "td"), "input", { inputMode: "decimal", enterKeyHint: "enter", autocomplete: "off" });
    input.setAttribute("aria-label", `${title(this.columns[column])}, row ${this.rowName(row)}`);
    input.onfocus = () => input.select();
    input.onblur = () => this.send();
    input.onkeydown = (event) => this.move(event, row, column);
    input.onpaste = (event) => this.paste(event, row, column);
    input.oninput = () => {
      this.growTo(row + 2);
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.send(), PAUSE_MS);
    };
    return input;
  }

  fill(rows, top, left) {
    rows.forEach((cells, row) => cells.forEach((text, column) => {
      const input = this.inputs[top + row]?.[left + column];
      if (input) input.value = text;
    }));
  }

  rows() {
    const rows = this.inputs.map((line) => line.map((input) => input.value));
    while (!this.rowNames && rows.length && rows.at(-1).every((text) => !text.trim())) rows.pop();
    return rows;
  }

  send() {
    clearTimeout(this.timer);
    const rows = this.rows();
    if (JSON.stringify(rows) === this.sent || !this.root.isConnected) return;
    this.sent = JSON.stringify(rows);
    this.setStateValue("rows", rows);
  }

  // Enter goes on to the next cell. Left and right leave a cell only from its edge, or while all of it is selected.
  move(event, row, column) {
    if (event.isComposing || event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.shiftKey && event.key !== "Enter") return;
    const input = event.target;
    const width = this.columns.length;
    const steps = {
      Enter: event.shiftKey ? -1 : 1,
      ArrowUp: -width,
      ArrowDown: width,
      ArrowLeft: input.selectionStart === 0 ? -1 : 0,
      ArrowRight: input.selectionEnd === input.value.length ? 1 : 0,
    };
    if (!steps[event.key]) return;
    event.preventDefault();
    this.inputs.flat()[row * width + column + steps[event.key]]?.focus();
    this.send();
  }

  // A spreadsheet copies cells with tabs between them and a line for each row.
  paste(event, top, left) {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    const rows = text.split(/\r\n|\r|\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
    const width = Math.max(...rows.map((cells) => cells.length));
    const roomDown = (this.rowNames ? this.rowNames.length : MOST_ROWS) - top;
    const roomAcross = this.columns.length - left;
    if (rows.length > roomDown || width > roomAcross) {
      const words = `Nothing was pasted. You copied ${rows.length} rows and ${width} columns. ` +
        `From this cell there is room for ${roomDown} rows and ${roomAcross} columns.`;
      add(this.notes, "p", { textContent: words });
      return;
    }
    this.growTo(top + rows.length + 1);
    this.fill(rows, top, left);
    this.send();
  }

  // The tester can type while the server is still working out another grid. Those cells must not vanish in silence.
  showLostCells(earlier, rows) {
    const lost = earlier.rows().flatMap((cells, row) => cells.flatMap((text, column) => {
      const isLost = text.trim() && text !== earlier.rowsOnServer[row]?.[column] && !rows[row]?.includes(text);
      return isLost ? [`${title(earlier.columns[column])}, row ${earlier.rowName(row)}: ${text}`] : [];
    }));
    if (!lost.length) return;
    const words = `The form changed while you typed. Check the units, and type these again. ${lost.join("; ")}.`;
    add(add(this.root, "div", { className: "notes" }), "p", { textContent: words }).setAttribute("role", "alert");
  }

  // Marks with the same words in one row share a note.
  showMarks(marks) {
    for (const input of this.inputs.flat()) {
      input.removeAttribute("aria-invalid");
      input.removeAttribute("title");
    }
    const notes = new Set();
    for (const { row, column, words } of marks) {
      this.inputs[row]?.[column]?.setAttribute("aria-invalid", "true");
      this.inputs[row]?.[column]?.setAttribute("title", words);
      notes.add(`Row ${this.rowName(row)}: ${words}`);
    }
    if (this.notes.textContent === [...notes].join("")) return; // or a screen reader would say them again
    this.notes.replaceChildren();
    for (const words of notes) add(this.notes, "p", { textContent: words });
  }
}

function takePlace(grid, data) {
  const byLabel = (window.pumplabGrids ??= {});
  const earlier = byLabel[data.label];
  if (earlier?.place === data.place) grid.showLostCells(earlier.grid, data.rows);
  byLabel[data.label] = { place: data.place, grid };
}

// Streamlit calls this again whenever the data changes.
export default function ({ parentElement, data, setStateValue }) {
  if (!parentElement.grid) {
    parentElement.grid = new Grid(parentElement, data);
    if (data.place) takePlace(parentElement.grid, data);
  }
  parentElement.grid.rowsOnServer = data.rows;
  parentElement.grid.setStateValue = setStateValue;
  parentElement.grid.showMarks(data.marks);
}
