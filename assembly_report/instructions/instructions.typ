// The layout of instructions.pdf. contents.py makes the data.
#let data = json("data.json")
#let quiet = rgb("#5b6570")
#let rule = 0.5pt + rgb("#c9d0d8")
#let picture(name, ..size) = image(name + ".svg", ..size)
// A name without spaces may break anywhere, so that it stays inside its column.
#show regex("[!-~]{28,}"): word => word.text.clusters().map(box).join()
#let shortened(words, most) = if words.clusters().len() > most { words.clusters().slice(0, most).join() + "…" } else { words }

#set document(title: data.name + ": assembly instructions", date: none)
#set text(font: ("Noto Sans", "DejaVu Sans", "Liberation Sans", "Libertinus Serif"), size: 10pt, fill: rgb("#1d2530"))
#set page(paper: "a4", margin: (x: 16mm, top: 13mm, bottom: 16mm), footer: context {
  set text(8pt, fill: quiet)
  shortened(data.name, 80) + h(1fr) + counter(page).display("1 / 1", both: true)
})
#show heading: set text(14pt)

#text(24pt, weight: "bold", shortened(data.name, 120)) \
#text(13pt, fill: quiet)[Assembly instructions]

#data.summary
#v(6mm)
#picture("cover", width: 100%)
#v(6mm)
#heading(outlined: false)[How to read the pictures]
#grid(
  columns: (7mm, 1fr), row-gutter: 3mm, align: horizon,
  ..data.legend.map(((colour, words)) => (rect(width: 4.5mm, height: 3.5mm, fill: rgb(colour)), words)).flatten(),
  circle(radius: 2.2mm, stroke: 0.6pt, inset: 0pt, align(center + horizon, text(7pt, weight: "bold")[1])),
  [A number in a circle is the item's number in the list of parts. A letter is a subassembly.],
)
#if data.assumptions.len() > 0 [
  #v(3mm)
  The order was planned from the CAD model. What the model left open was assumed, and is listed on the last pages.
]

#pagebreak()
= Parts
#text(fill: quiet, data.mass_note)
#table(
  columns: (auto, 25mm, 1fr, auto, auto, auto), stroke: (x, y) => (bottom: rule), inset: (x: 2mm, y: 1.2mm),
  align: (x, y) => horizon + if x in (0, 3, 4, 5) { right } else { left },
  table.header(..("Item", "", "Name", "Count", "Size (mm)", "Mass of one").map(strong)),
  ..data.items.map(item => (
    strong(item.number), picture(item.picture, width: 21mm),
    [#item.name #if item.remark != "" [\ #text(fill: quiet, item.remark)]], str(item.count), item.size, item.mass,
  )).flatten(),
)

#for chapter in data.chapters {
  pagebreak()
  heading(chapter.title)
  for step in chapter.steps {
    block(breakable: false, width: 100%, stroke: (top: rule), inset: (top: 2.5mm), below: 3mm, {
      grid(
        columns: (auto, 1fr, auto), column-gutter: 4mm,
        text(26pt, weight: "bold", str(step.number)),
        {
          text(12pt, weight: "bold", shortened(step.title, 150))
          linebreak()
          step.text
          for note in step.notes { linebreak(); text(8.5pt, fill: rgb("#8a4b00"), note) }
        },
        if step.thumbnail != none { box(stroke: rule, radius: 1.5mm, inset: 1mm, picture(step.thumbnail, width: 20mm)) },
      )
      v(-2mm)
      align(center, picture(step.picture, height: 103mm))
    })
  }
}

#if data.assumptions.len() > 0 {
  pagebreak()
  heading[What was assumed]
  set text(9pt)
  enum(..data.assumptions)
}
