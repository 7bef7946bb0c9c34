version: 1
name: stored
units: mm
parts:
  - {name: block, mesh: meshes/block.stl}
  - {name: key, mesh: meshes/key.stl, position: [0, 0, 5], density: 7800}
mates:
  - name: key in block
    type: lock
    parent: {part: block, entity: frame, point: [0, 0, 5], direction: [0, 0, 1], reference: [1, 0, 0]}
    child: {part: key, entity: frame, point: [0, 0, 0], direction: [0, 0, 1], reference: [1, 0, 0]}
