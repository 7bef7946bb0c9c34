// The layout of kit.pdf. sheet.py makes the data.
#import "style.typ": *
#show: styled.with("kit sheet", margin: 12mm)

#for (index, load) in data.loads.enumerate() {
  pagebreak(weak: true)
  heading[Kit sheet: #load.title]
  [
    The table from above, at 1:#data.scale when printed at 100%. Parts are orange, nests and fixtures are grey, and the kit
    areas are dashed. The list that follows says what goes in each numbered place.
    #if data.tools.len() > 0 [Tools are blue.]
    #if index > 0 [First take away the emptied nests that are in the way.]
  ]
  align(center, picture(load.picture, width: data.width * 1mm))
  pagebreak()
  [
    Print each nest from its file, which is in millimetres. Fix it to the table with the file's origin at x and y, and with
    the file's axes along the table's. For a part with no nest, x and y give the middle of its outline. The left picture
    is from above, like the table plan, and the right one is from the plan's lower edge.
  ]
  table(
    columns: (auto, 48mm, 1fr, auto, auto), stroke: (x, y) => (bottom: rule), inset: (x: 2mm, y: 1mm),
    align: (x, y) => horizon + if x in (0, 3, 4) { right } else { left },
    table.header(..("Place", "How it lies", "Part, and nest to print", "x (mm)", "y (mm)").map(strong)),
    ..load.places.map(place => (
      strong(str(place.number)), picture("place-" + str(place.number), width: 44mm),
      [
        #if place.is_empty [_Leave it empty._ It later takes #place.parts.] else { place.parts }
        #if place.is_driven [_(picked by the screwdriver)_] \
        #text(fill: quiet, if place.file == "" { "No nest" } else { place.file })
      ],
      place.x, place.y,
    )).flatten(),
  )
  if index == 0 and data.tools.len() > 0 {
    heading[Tools]
    for tool in data.tools [
      Put the screwdriver named "#tool.name" into its holder, pointing as on the table plan, and set it to #tool.torque Nm.
      The fingers grip its handle at x = #tool.x, y = #tool.y and z = #tool.z mm.
      #parbreak()
    ]
  }
  if index == 0 and data.tooling.len() > 0 {
    heading[Bits, vices and the press]
    list(..data.tooling)
  }
  if index == 0 and data.stored.len() > 0 {
    heading[Keep these beside the cell]
    [The run asks for them, to refill the kit or to be fitted by hand: #data.stored.join(", ").]
  }
}
