// A sortable table. Only one page of rows is in the document, however many there are.

const ROWS_PER_PAGE = 100;
const textOrder = new Intl.Collator("en", { numeric: true }).compare;

// A column is { key, title, values, hint, format, cell }. One with a `format` holds numbers, and `cell` makes
// a row's content where plain text will not do. `onChoose` is called with the row that is clicked.
class SortableTable {
  constructor(columns, rows, { onChoose = null, chosen = null } = {}) {
    Object.assign(this, { columns, onChoose, chosen, sort: null });
    this.head = element(
      "tr",
      {},
      columns.map((column) => this.heading(column)),
    );
    this.body = element("tbody", {});
    this.scroller = element(
      "div",
      { class: "scroller" },
      element("table", {}, element("thead", {}, this.head), this.body),
    );
    this.range = element("span", { class: "quiet", "aria-live": "polite" });
    this.previous = button("Previous", () => this.turnTo(this.page - 1), { class: "button previous" });
    this.next = button("Next", () => this.turnTo(this.page + 1), { class: "button next" });
    this.pager = element("div", { class: "pager" }, this.range, this.previous, this.next);
    this.element = element("div", { class: "table" }, this.scroller, this.pager);
    this.show(rows);
  }

  heading(column) {
    const sortByThis = () => {
      this.sort = { column, sign: this.sort?.column === column ? -this.sort.sign : 1 };
      this.head.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", this.sort.sign > 0 ? "ascending" : "descending");
      this.show(this.rows);
    };
    const attributes = { scope: "col", class: column.format ? "number" : false, "data-key": column.key };
    const cell = element("th", attributes, button(column.title, sortByThis, { title: column.hint ?? false }));
    return cell;
  }

  show(rows) {
    this.rows = this.sort ? [...rows].sort((a, b) => this.compare(a, b)) : rows;
    this.turnTo(0);
  }

  // Empty cells go last in both directions.
  compare(first, second) {
    const { column, sign } = this.sort;
    const [a, b] = [column.values[first], column.values[second]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" ? a - b : textOrder(a, b));
  }

  turnTo(page) {
    const start = page * ROWS_PER_PAGE;
    const shown = this.rows.slice(start, start + ROWS_PER_PAGE);
    this.page = page;
    this.lines = new Map(shown.map((row) => [row, this.line(row)]));
    this.body.replaceChildren(...this.lines.values());
    this.scroller.scrollTop = 0;
    this.range.textContent = `${whole(start + 1)}–${whole(start + shown.length)} of ${whole(this.rows.length)}`;
    this.previous.disabled = page === 0;
    this.next.disabled = start + ROWS_PER_PAGE >= this.rows.length;
    this.pager.hidden = this.rows.length <= ROWS_PER_PAGE;
    this.mark(this.chosen);
  }

  line(row) {
    const cells = this.columns.map(({ values, format, cell }) => {
      const value = values[row];
      const content = cell
        ? cell(row)
        : value === null
          ? format && "–"
          : format
            ? format(value)
            : String(value);
      return element(
        "td",
        { class: format ? "number" : false, title: typeof value === "string" && value },
        content,
      );
    });
    const line = element("tr", { tabindex: this.onChoose ? 0 : false }, cells);
    if (this.onChoose) {
      line.addEventListener("click", () => this.onChoose(row));
      line.addEventListener("keydown", (event) => event.key === "Enter" && this.onChoose(row));
    }
    return line;
  }

  mark(row) {
    this.lines.get(this.chosen)?.removeAttribute("aria-current");
    this.lines.get(row)?.setAttribute("aria-current", "true");
    this.chosen = row;
  }
}

// Those of the described columns that a table has, and that are not empty.
function columnsOf(table, described) {
  return described
    .filter(({ key }) => table[key]?.some((value) => value !== null))
    .map((column) => ({ ...column, values: table[column.key] }));
}
