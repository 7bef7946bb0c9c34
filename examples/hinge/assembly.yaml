# The lever would drop between the ears without its pin, so one arm holds it while the other slides the pin in.
version: 1
name: hinge
units: mm
parts:
  - {name: base, mesh: meshes/base.stl}
  - {name: lever, mesh: meshes/lever.stl, position: [-50, 0, 65]}
  - {name: pin, mesh: meshes/pin.stl, position: [-50, -25, 65], rpy: [90, 0, 0], density: 7800}
  - {name: knob, mesh: meshes/knob.stl, position: [40, 0, 75]}
mates:
  - name: lever on its axis
    type: concentric
    a: {part: lever, entity: cylinder, point: [0, 0, 0], direction: [0, 1, 0], radius: 5.1}
    b: {part: base, entity: cylinder, point: [-50, 0, 65], direction: [0, 1, 0], radius: 5.1}
  - name: lever between the ears
    type: distance
    value: 0.2
    a: {part: lever, entity: plane, point: [0, 12, 0], direction: [0, 1, 0]}
    b: {part: base, entity: plane, point: [-50, 12.2, 65], direction: [0, -1, 0]}
  - name: lever on the post
    type: coincident
    alignment: anti_aligned
    a: {part: lever, entity: plane, point: [105, 0, -10], direction: [0, 0, -1]}
    b: {part: base, entity: plane, point: [55, 0, 55], direction: [0, 0, 1]}
  - name: pin in the ears
    type: concentric
    a: {part: pin, entity: cylinder, point: [0, 0, 0], direction: [0, 0, 1], radius: 5}
    b: {part: base, entity: cylinder, point: [-50, 0, 65], direction: [0, 1, 0], radius: 5.1}
  - name: pin head on the ear
    type: coincident
    alignment: anti_aligned
    a: {part: pin, entity: plane, point: [0, 0, 0], direction: [0, 0, -1]}
    b: {part: base, entity: plane, point: [-50, -25, 65], direction: [0, -1, 0]}
  - name: knob in the lever
    type: concentric
    a: {part: knob, entity: cylinder, point: [0, 0, 0], direction: [0, 0, 1], radius: 4}
    b: {part: lever, entity: cylinder, point: [90, 0, 0], direction: [0, 0, 1], radius: 4.1}
  - name: knob on the lever
    type: coincident
    alignment: anti_aligned
    a: {part: knob, entity: plane, point: [0, 0, 0], direction: [0, 0, -1]}
    b: {part: lever, entity: plane, point: [90, 0, 10], direction: [0, 0, 1]}
