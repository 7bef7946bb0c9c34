version: 1
document: {title: Stored, revision: A}
parts:
  block: {material: ABS, part_number: B-1}
joints:
  - {parts: [key, block], kind: slide, note: Wipe it first.}
