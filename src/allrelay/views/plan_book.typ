// The pages of a plan book. plan_book.py writes the files that this reads.

#let book = json("book.json")
#set document(title: book.title, date: none)
#set text(font: ("Liberation Sans", "Arial", "Helvetica", "DejaVu Sans"), size: 10pt)
#set page(width: 17in, height: 11in, margin: 0.6in, footer: align(right, book.title))

#if book.track {
  heading[Track plan]
  image("track.svg", width: 100%, height: 9in, fit: "contain")
  pagebreak()
  heading[Control table]
  if book.table.len() == 0 { book.note } else {
    let (heads, ..rows) = book.table
    table(
      columns: heads.map(head => if head in ("No.", "Route") { auto } else if head in ("Fouling", "Approach") { 1fr } else { 2fr }),
      stroke: 0.5pt + gray,
      table.header(..heads.map(strong)),
      ..rows.flatten(),
    )
  }
}

// Each sheet has its own frame and title block. A heading that is not shown gives each subject its bookmark.
#show heading: none
#for (at, subject) in book.subjects.enumerate() {
  page(margin: 0pt, footer: none, {
    if at == 0 or subject != book.subjects.at(at - 1) { place(heading(str(at + 1) + ": " + subject)) }
    image(str(at + 1) + ".svg", width: 100%, height: 100%)
  })
}
