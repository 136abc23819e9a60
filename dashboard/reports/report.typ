// Lays out report.json. Its strings are only ever shown, never evaluated.
#let report = json("report.json")
#let (ink, blue, grey, rule) = ("#1d2733", "#1f5f8b", "#566270", "#c9d1d9").map(rgb)
#let tones = (info: blue, success: rgb("#1b7a5a"), warning: rgb("#a86400"), error: rgb("#c0392b"))

#set document(title: report.title + " " + report.subject, author: report.lab)
#set text(
  font: report.fonts,
  size: 9pt, fill: ink, ligatures: false, hyphenate: false,
)
#set par(spacing: 1.15em)
#set page(
  paper: report.paper,
  flipped: report.is_landscape,
  margin: (x: 16mm, top: 18mm, bottom: 18mm),
  header: if report.is_synthetic {
    align(center, text(8pt, tones.error, weight: 600)[Synthetic data, made up for a demonstration. No pump was tested.])
  },
  footer: context text(7.5pt, grey, grid(
    columns: (1fr, auto), column-gutter: 2em,
    [#report.title #report.subject#if report.number != none [ · No. #report.number \ Approved by #report.approver]], [#report.footer · page #counter(page).display("1 / 1", both: true)],
  )),
)
#show heading: set block(above: 1.35em, below: 0.75em)
#show heading.where(level: 1): set text(11pt, blue, weight: 600)
#show heading.where(level: 2): set text(9.5pt, weight: 600)

// A long name without spaces may break anywhere, rather than run over its neighbour.
#let breakable(words) = {
  show regex("[!-~]{24,}"): it => it.text.clusters().map(box).join()
  words
}

#let notice(words, tone, title) = block(
  width: 100%, inset: (x: 9pt, y: 7pt), fill: tones.at(tone).lighten(92%), stroke: (left: 3pt + tones.at(tone)),
  { if title != "" { text(12pt, weight: 600, title); parbreak() }; words },
)

#let facts(pairs) = grid(
  columns: (1fr,) * if report.is_landscape { 7 } else { 5 }, column-gutter: 10pt, row-gutter: 8pt,
  ..pairs.map(((name, value)) => block(breakable: false, {
    set par(leading: 0.5em)
    text(7.5pt, grey, breakable(name)); linebreak(); if value == none [–] else { breakable(value) }
  })),
)

#let data-table(columns, rows) = layout(page => {
  set text(if columns.len() > 8 { 7.5pt } else { 8pt })
  set par(leading: 0.45em)
  let title(column) = {
    text(weight: 600, breakable(column.title))
    if column.unit != "" { linebreak(); text(grey, column.unit) }
  }
  // A column is as wide as its cells and the longest word of its title. Long text takes what is left.
  let needs = columns.enumerate().map(((place, column)) => {
    let longest = rows.map(row => row.at(place).text).sorted(key: str.len).rev()
    let words = (..column.title.split(" "), column.unit, ..longest.slice(0, calc.min(5, longest.len())))
    calc.max(..words.map(word => measure(text(weight: 600, word)).width)) + if column.is_number { 7pt } else { 12pt }
  })
  let widest = page.width * 0.6
  while needs.map(need => calc.min(need, widest)).sum() > page.width { widest *= 0.95 }
  block(breakable: rows.len() > 14, table(
    columns: needs.map(need => calc.min(need, widest) / 1pt * 1fr),
    align: (x, y) => (if columns.at(x).is_number { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x, y) => (left: if x == 0 or columns.at(x).is_number { 3pt } else { 8pt }, right: 3pt, y: 3.2pt),
    stroke: (x, y) => (bottom: 0.4pt + rule),
    fill: (x, y) => if y == 0 { rgb("#eef2f6") },
    table.header(..columns.map(title)),
    ..rows.flatten().map(cell => if cell.colour == none { breakable(cell.text) } else {
      text(rgb(cell.colour), weight: 600, cell.text)
    }),
  ))
})

#let chart(drawing) = layout(space => {
  let px = calc.min(space.width / drawing.width, 0.75pt)
  block(width: drawing.width * px, height: drawing.height * px, breakable: false, {
    image(bytes(drawing.svg), format: "svg", width: 100%)
    for label in drawing.labels {
      let weight = if label.is_bold { 600 } else { 400 }
      let words = text(label.size * px, weight: weight, top-edge: "baseline", label.text)
      let width = measure(words).width
      let shift = (start: 0, middle: 0.5, end: 1).at(label.anchor) * width
      place(top + left, dx: label.x * px, dy: label.y * px, rotate(
        label.angle * 1deg, origin: top + left, move(dx: -shift, box(width: width + 1pt, words)),
      ))
    }
  })
})

#let drawn(part) = {
  if part.kind == "heading" { heading(level: part.level - 1, part.text) }
  else if part.kind == "paragraph" { par(if part.is_small { text(7.5pt, grey, part.text) } else { part.text }) }
  else if part.kind == "notice" { notice(part.text, part.tone, part.title) }
  else if part.kind == "facts" { facts(part.pairs) }
  else if part.kind == "table" { data-table(part.columns, part.rows) }
  else if part.kind == "charts" {
    for row in part.charts.chunks(part.across) {
      block(breakable: false, grid(columns: (1fr,) * part.across, column-gutter: 8pt, ..row.map(chart)))
    }
  }
}

#let body = [
  #grid(
    columns: (1fr, auto), column-gutter: 12pt, align: horizon,
    {
      if report.lab != "" { text(11pt, grey, weight: 600, report.lab); h(1em) }
      if report.lab + report.address != "" { text(8pt, grey, report.address); parbreak() }
      text(17pt, weight: 600, report.title); h(0.9em); text(17pt, blue, breakable(report.subject))
      if report.number != none { h(1fr); text(13pt, weight: 600)[No. #report.number] }
    },
    if report.logo != none {
      context {
        let is_wide = measure(image(report.logo, height: 15mm)).width > 50mm
        image(report.logo, ..if is_wide { (width: 50mm) } else { (height: 15mm) })
      }
    },
  )
  #line(length: 100%, stroke: 1pt + blue)
  #if report.warning != none { notice(report.warning, "warning", "") }

  // A table stays with its facts and its key, and signatures never stand on a page of their own.
  #for (place, part) in report.blocks.enumerate() {
    let next = report.blocks.at(place + 1, default: (kind: none))
    let leads_on = next.at("is_small", default: false) or (part.kind == "facts" and next.kind == "table")
    let is_near_end = report.signatories.len() > 0 and place >= report.blocks.len() - 4
    let is_short = part.kind in ("facts", "paragraph") or (part.kind == "table" and part.rows.len() <= 14)
    if is_short and (leads_on or is_near_end) { block(sticky: true, drawn(part)) } else { drawn(part) }
  }

  #if report.signatories.len() > 0 {
    let blank(caption, words) = {
      block(width: 100%, height: 24pt, below: 4pt, inset: (bottom: 4pt), stroke: (bottom: 0.5pt + ink), align(bottom, words))
      text(7.5pt, grey, caption)
    }
    block(breakable: false, grid(
      columns: (2fr, 2fr, 1fr), column-gutter: 14pt, row-gutter: 6pt,
      ..report.signatories.map(((role, name)) => (blank(role, name), blank("Signature", ""), blank("Date", ""))).flatten(),
    ))
  }
  #if report.number != none { align(center, text(8pt, grey)[End of certificate #report.number]) }
]

// Under two thirds of its size the type is too small to read, so the report runs on to a second page.
#if not report.is_one_page { body } else {
  layout(page => {
    let sized(share) = block(width: page.width / share, body)
    let share = (1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.66).find(share => measure(sized(share)).height * share < page.height)
    if share == none { body } else { scale(share * 100%, origin: top + left, reflow: true, sized(share)) }
  })
}
