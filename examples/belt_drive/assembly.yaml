version: 1
name: belt drive unit
units: mm
parts:
- name: 01-BASE:1
  mesh: meshes/01_BASE_1-a6ab4bc209ca.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: 02-PLATE-01:1
  mesh: meshes/02_PLATE_01_1-52cbc36f69ef.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: SCB4-10:3
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [-150, 0, 100]
  rpy: [90, 90, 0]
- name: SCB4-10:4
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [-90, 0, 100]
  rpy: [90, 90, 0]
- name: 03-PLATE-02:1
  mesh: meshes/03_PLATE_02_1-8d64c01132a2.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: SCB4-10:1
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [0, 0, 100]
  rpy: [90, 90, 0]
- name: SCB4-10:2
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [140, 0, 100]
  rpy: [90, 90, 0]
- name: 37d-gearmotor-50-70:1
  mesh: meshes/37d_gearmotor_50_70_1-b72bf0fa3531.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: 37d-gearmotor-50-70Shaft:1
  mesh: meshes/37d_gearmotor_50_70Shaft_1-19c68f717c60.stl
  position: [-120, 0, 180]
  rpy: [-90, -90, 0]
- name: SCB3-10:1
  mesh: meshes/SCB3_10_1-a195870d3804.stl
  position: [-100.9474411, 0, 191]
  rpy: [90, 90, 0]
- name: SCB3-10:2
  mesh: meshes/SCB3_10_1-a195870d3804.stl
  position: [-120, 0, 202]
  rpy: [90, 90, 0]
- name: SCB3-10:3
  mesh: meshes/SCB3_10_1-a195870d3804.stl
  position: [-139.0525589, 0, 191]
  rpy: [90, 90, 0]
- name: SCB3-10:4
  mesh: meshes/SCB3_10_1-a195870d3804.stl
  position: [-139.0525589, 0, 169]
  rpy: [90, 90, 0]
- name: SCB3-10:5
  mesh: meshes/SCB3_10_1-a195870d3804.stl
  position: [-120, 0, 158]
  rpy: [90, 90, 0]
- name: SCB3-10:6
  mesh: meshes/SCB3_10_1-a195870d3804.stl
  position: [-100.9474411, 0, 169]
  rpy: [90, 90, 0]
- name: MBRFA30-2-P6_35:1
  mesh: meshes/MBRFA30_2_P6_35_1-e08660a988bb.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: MSSFS3-6:1
  mesh: meshes/MSSFS3_6_1-70c9c9b5d42d.stl
  position: [-120, -28, 183]
  rpy: [0, 0, 0]
- name: SBARB6200ZZ-30:1
  mesh: meshes/SBARB6200ZZ_30_1-94c1d1e39581.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: SCB4-10:5
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [128.3847763, -6, 198.3847763]
  rpy: [90, 90, 0]
- name: SCB4-10:6
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [91.61522369, -6, 198.3847763]
  rpy: [90, 90, 0]
- name: SCB4-10:7
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [91.61522369, -6, 161.6152237]
  rpy: [90, 90, 0]
- name: SCB4-10:8
  mesh: meshes/SCB4_10_3-9ba52d6b4c0f.stl
  position: [128.3847763, -6, 161.6152237]
  rpy: [90, 90, 0]
- name: BGPSL6-9-L30-F7:1
  mesh: meshes/BGPSL6_9_L30_F7_1-9fd906a70212.stl
  position: [10, -24, 188]
  rpy: [-90, -90, 0]
- name: MBGA30-2:1
  mesh: meshes/MBGA30_2_1-34081230ebce.stl
  position: [10, -24, 188]
  rpy: [-90, -90, 0]
- name: CLBUS6-9-9_5:1
  mesh: meshes/CLBUS6_9_9_5_1-4ba8dd4c9b64.stl
  position: [10, -12, 188]
  rpy: [-90, -90, 0]
- name: SPWF6:2
  mesh: meshes/SPWF6_2-ee54d7333f5f.stl
  position: [10, -4, 188]
  rpy: [-90, -90, 0]
- name: SPWF6:1
  mesh: meshes/SPWF6_2-ee54d7333f5f.stl
  position: [10, 6, 188]
  rpy: [-90, -90, 0]
- name: SLBNR6:1
  mesh: meshes/SLBNR6_1-8ca983c858f3.stl
  position: [10, 10, 188]
  rpy: [-90, -90, 0]
- name: SSFHRT10-75-M4-FC55-G20_s:1
  mesh: meshes/SSFHRT10_75_M4_FC55_G20_s_1-a03d6077e98f.stl
  position: [110, -38, 180]
  rpy: [-90, -90, 0]
- name: MBRAC60-2-10_p1:1
  mesh: meshes/MBRAC60_2_10_p1_1-b71ccb45f556.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
- name: CLBPS10-17-4:1
  mesh: meshes/CLBPS10_17_4_1-ee254f844e23.stl
  position: [110, -38, 180]
  rpy: [-90, -90, 0]
- name: EDCS10:1
  mesh: meshes/EDCS10_1-ea0c94e03236.stl
  position: [110, -38, 180]
  rpy: [-90, -90, 0]
- name: SCB4-10:9
  mesh: meshes/SCB4_10_9-b83c1d42b623.stl
  position: [110, 20, 180]
  rpy: [-90, -90, 0]
- name: MBT4-400:1
  mesh: meshes/MBT4_400_1-a7b83f6ec043.stl
  position: [0, 0, 0]
  rpy: [0, 0, 0]
  deformable: true
- name: MBRAC60-2-10_p2:1
  mesh: meshes/MBRAC60_2_10_p2_1-fb8b023e295a.stl
  position: [110, -38, 180]
  rpy: [-90, -90, 0]
- name: M4x10p3:1
  mesh: meshes/M4x10p3_1-a3d63ccc7b47.stl
  position: [112.8678822, -32, 184.0957602]
  rpy: [0, 35, 0]
- name: M4x10p3:2
  mesh: meshes/M4x10p3_1-a3d63ccc7b47.stl
  position: [107.1321178, -32, 184.0957602]
  rpy: [0, -35, 0]
mates:
- name: 02-PLATE-01:1 to 01-BASE:1
  type: lock
  a:
    part: 01-BASE:1
    entity: frame
    point: [-150, 6, 100]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  b:
    part: 02-PLATE-01:1
    entity: frame
    point: [-150, 6, 100]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  alignment: aligned
- name: SCB4-10:3 to 01-BASE:1
  type: rigid
  a:
    part: 01-BASE:1
    entity: line
    point: [-150, 6, 100]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:3
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: SCB4-10:4 to 01-BASE:1
  type: rigid
  a:
    part: 01-BASE:1
    entity: line
    point: [-90, 6, 100]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:4
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: 03-PLATE-02:1 to 01-BASE:1
  type: lock
  a:
    part: 01-BASE:1
    entity: frame
    point: [0, 6, 100]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  b:
    part: 03-PLATE-02:1
    entity: frame
    point: [0, 6, 100]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  alignment: aligned
- name: SCB4-10:1 to 01-BASE:1
  type: rigid
  a:
    part: 01-BASE:1
    entity: line
    point: [0, 6, 100]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: SCB4-10:2 to 01-BASE:1
  type: rigid
  a:
    part: 01-BASE:1
    entity: line
    point: [140, 6, 100]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:2
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: 37d-gearmotor-50-70:1 to 02-PLATE-01:1
  type: rotational
  a:
    part: 02-PLATE-01:1
    entity: frame
    point: [-120, 6, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  b:
    part: 37d-gearmotor-50-70:1
    entity: frame
    point: [-120, 6, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
- name: 37d-gearmotor-50-70Shaft:1 to 37d-gearmotor-50-70:1_PRESAT
  type: rotational
  a:
    part: 37d-gearmotor-50-70:1
    entity: frame
    point: [-120, 0, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  b:
    part: 37d-gearmotor-50-70Shaft:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  presatisfied: true
- name: SCB3-10:1 to 37d-gearmotor-50-70:1
  type: rigid
  a:
    part: 37d-gearmotor-50-70:1
    entity: line
    point: [-100.947441116742, 6, 191]
    direction: [0, -1, 0]
  b:
    part: SCB3-10:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.5
- name: SCB3-10:2 to 37d-gearmotor-50-70:1
  type: rigid
  a:
    part: 37d-gearmotor-50-70:1
    entity: line
    point: [-120, 6, 202]
    direction: [0, -1, 0]
  b:
    part: SCB3-10:2
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.5
- name: SCB3-10:3 to 37d-gearmotor-50-70:1
  type: rigid
  a:
    part: 37d-gearmotor-50-70:1
    entity: line
    point: [-139.052558883258, 6, 191]
    direction: [0, -1, 0]
  b:
    part: SCB3-10:3
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.5
- name: SCB3-10:4 to 37d-gearmotor-50-70:1
  type: rigid
  a:
    part: 37d-gearmotor-50-70:1
    entity: line
    point: [-139.052558883258, 6, 169]
    direction: [0, -1, 0]
  b:
    part: SCB3-10:4
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.5
- name: SCB3-10:5 to 37d-gearmotor-50-70:1
  type: rigid
  a:
    part: 37d-gearmotor-50-70:1
    entity: line
    point: [-120, 6, 158]
    direction: [0, -1, 0]
  b:
    part: SCB3-10:5
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.5
- name: SCB3-10:6 to 37d-gearmotor-50-70:1
  type: rigid
  a:
    part: 37d-gearmotor-50-70:1
    entity: line
    point: [-100.947441116742, 6, 169]
    direction: [0, -1, 0]
  b:
    part: SCB3-10:6
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.5
- name: MBRFA30-2-P6_35:1 to 37d-gearmotor-50-70Shaft:1
  type: rotational
  a:
    part: 37d-gearmotor-50-70Shaft:1
    entity: frame
    point: [0, 0, -34]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: MBRFA30-2-P6_35:1
    entity: frame
    point: [-120, -34, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
- name: loose set screw_PRESAT
  type: rigid
  a:
    part: MBRFA30-2-P6_35:1
    entity: line
    point: [-120, -28, 183]
    direction: [0, 0, 1]
  b:
    part: MSSFS3-6:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 1
  screw: true
  pitch: 0.5
  presatisfied: true
- name: SBARB6200ZZ-30:1 to 03-PLATE-02:1
  type: rotational
  a:
    part: 03-PLATE-02:1
    entity: frame
    point: [110, 0, 180]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  b:
    part: SBARB6200ZZ-30:1
    entity: frame
    point: [110, 0, 180]
    direction: [0, -1, 0]
    reference: [0, 0, -1]
  alignment: aligned
- name: SCB4-10:5 to 03-PLATE-02:1
  type: rigid
  a:
    part: 03-PLATE-02:1
    entity: line
    point: [128.38477631085, 0, 198.38477631085]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:5
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: SCB4-10:6 to 03-PLATE-02:1
  type: rigid
  a:
    part: 03-PLATE-02:1
    entity: line
    point: [91.61522368915, 0, 198.38477631085]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:6
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: SCB4-10:7 to 03-PLATE-02:1
  type: rigid
  a:
    part: 03-PLATE-02:1
    entity: line
    point: [91.61522368915, 0, 161.61522368915]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:7
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: SCB4-10:8 to 03-PLATE-02:1
  type: rigid
  a:
    part: 03-PLATE-02:1
    entity: line
    point: [128.38477631085, 0, 161.61522368915]
    direction: [0, -1, 0]
  b:
    part: SCB4-10:8
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 6
  screw: true
  pitch: 0.7
- name: MSSFS3-6:1 to MBRFA30-2-P6_35:1
  type: rigid
  a:
    part: MBRFA30-2-P6_35:1
    entity: line
    point: [-120, -28, 183]
    direction: [0, 0, 1]
  b:
    part: MSSFS3-6:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 0.5
- name: MBGA30-2:1 to BGPSL6-9-L30-F7:1
  type: rotational
  a:
    part: BGPSL6-9-L30-F7:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: MBGA30-2:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
- name: CLBUS6-9-9_5:1 to BGPSL6-9-L30-F7:1
  type: rotational
  a:
    part: BGPSL6-9-L30-F7:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: CLBUS6-9-9_5:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 12
- name: SPWF6:2 to BGPSL6-9-L30-F7:1
  type: rotational
  a:
    part: BGPSL6-9-L30-F7:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: SPWF6:2
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 20
- name: SPWF6:1 to BGPSL6-9-L30-F7:1
  type: rotational
  a:
    part: BGPSL6-9-L30-F7:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: SPWF6:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 30
- name: SLBNR6:1 to BGPSL6-9-L30-F7:1
  type: rigid
  a:
    part: BGPSL6-9-L30-F7:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  b:
    part: SLBNR6:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 34
  screw: true
  pitch: 1
- name: slack idler
  type: rotational
  a:
    part: BGPSL6-9-L30-F7:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: 03-PLATE-02:1
    entity: frame
    point: [10, 0, 203]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
  value: 24
- name: MBRAC60-2-10_p1:1 to SSFHRT10-75-M4-FC55-G20_s:1
  type: rotational
  a:
    part: SSFHRT10-75-M4-FC55-G20_s:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: MBRAC60-2-10_p1:1
    entity: frame
    point: [110, -38, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
- name: CLBPS10-17-4:1 to SSFHRT10-75-M4-FC55-G20_s:1
  type: rotational
  a:
    part: SSFHRT10-75-M4-FC55-G20_s:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: CLBPS10-17-4:1
    entity: frame
    point: [0, 0, 26]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 26
- name: SBARB6200ZZ-30:1 to SSFHRT10-75-M4-FC55-G20_s:1
  type: rotational
  a:
    part: SSFHRT10-75-M4-FC55-G20_s:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: SBARB6200ZZ-30:1
    entity: frame
    point: [110, -6, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
  value: 32
- name: EDCS10:1 to SSFHRT10-75-M4-FC55-G20_s:1
  type: rotational
  a:
    part: SSFHRT10-75-M4-FC55-G20_s:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: EDCS10:1
    entity: frame
    point: [0, 0, 54]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  value: 54
- name: SCB4-10:9 to SSFHRT10-75-M4-FC55-G20_s:1
  type: rigid
  a:
    part: SSFHRT10-75-M4-FC55-G20_s:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  b:
    part: SCB4-10:9
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 58
  screw: true
  pitch: 0.7
- name: MBT4-400:1 to MBRAC60-2-10_p1:1_G1
  type: insert
  a:
    part: MBRAC60-2-10_p1:1
    entity: frame
    point: [110, -17, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  b:
    part: MBT4-400:1
    entity: frame
    point: [110, -17, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
  group: G1
- name: MBT4-400:1 to MBRFA30-2-P6_35:1_G1
  type: insert
  a:
    part: MBRFA30-2-P6_35:1
    entity: frame
    point: [-120, -17, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  b:
    part: MBT4-400:1
    entity: frame
    point: [-120, -17, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
  group: G1
- name: MBT4-400:1 to MBGA30-2:1_G1
  type: insert
  a:
    part: MBGA30-2:1
    entity: frame
    point: [0, 0, 7]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: MBT4-400:1
    entity: frame
    point: [10, -17, 188]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
  group: G1
- name: MBRAC60-2-10_p2:1 to MBRAC60-2-10_p1:1_PRESAT
  type: lock
  a:
    part: MBRAC60-2-10_p1:1
    entity: frame
    point: [110, -22, 180]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  b:
    part: MBRAC60-2-10_p2:1
    entity: frame
    point: [0, 0, 16]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  alignment: aligned
  presatisfied: true
- name: loose clamp 1_PRESAT
  type: rigid
  a:
    part: MBRAC60-2-10_p1:1
    entity: line
    point: [112.867882181755, -32, 184.095760221445]
    direction: [0.573576436351, 0, 0.819152044289]
  b:
    part: M4x10p3:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 1
  screw: true
  pitch: 0.7
  presatisfied: true
- name: loose clamp 2_PRESAT
  type: rigid
  a:
    part: MBRAC60-2-10_p1:1
    entity: line
    point: [107.132117818245, -32, 184.095760221445]
    direction: [-0.573576436351, 0, 0.819152044289]
  b:
    part: M4x10p3:2
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  value: 1
  screw: true
  pitch: 0.7
  presatisfied: true
- name: 03-PLATE-02:1 to BGPSL6-9-L30-F7:1
  type: rotational
  a:
    part: BGPSL6-9-L30-F7:1
    entity: frame
    point: [0, 0, 0]
    direction: [0, 0, 1]
    reference: [1, 0, 0]
  b:
    part: 03-PLATE-02:1
    entity: frame
    point: [10, 0, 188]
    direction: [0, 1, 0]
    reference: [0, 0, 1]
  alignment: aligned
  value: 24
- name: M4x10p3:1 to MBRAC60-2-10_p1:1
  type: rigid
  a:
    part: MBRAC60-2-10_p1:1
    entity: line
    point: [112.867882181755, -32, 184.095760221445]
    direction: [0.573576436351, 0, 0.819152044289]
  b:
    part: M4x10p3:1
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 0.7
- name: M4x10p3:2 to MBRAC60-2-10_p1:1
  type: rigid
  a:
    part: MBRAC60-2-10_p1:1
    entity: line
    point: [107.132117818245, -32, 184.095760221445]
    direction: [-0.573576436351, 0, 0.819152044289]
  b:
    part: M4x10p3:2
    entity: line
    point: [0, 0, 0]
    direction: [0, 0, 1]
  alignment: aligned
  screw: true
  pitch: 0.7
grounded: ['01-BASE:1']
snapshots:
- {name: frame}
- name: motor pulley fixed
  add: ['MSSFS3-6:1 to MBRFA30-2-P6_35:1']
  drop: [loose set screw_PRESAT]
- name: shafts and belt
  add: ['MBGA30-2:1 to BGPSL6-9-L30-F7:1', 'CLBUS6-9-9_5:1 to BGPSL6-9-L30-F7:1', 'SPWF6:2 to BGPSL6-9-L30-F7:1', 'SPWF6:1
      to BGPSL6-9-L30-F7:1', 'SLBNR6:1 to BGPSL6-9-L30-F7:1', slack idler, 'MBRAC60-2-10_p1:1 to SSFHRT10-75-M4-FC55-G20_s:1',
    'CLBPS10-17-4:1 to SSFHRT10-75-M4-FC55-G20_s:1', 'SBARB6200ZZ-30:1 to SSFHRT10-75-M4-FC55-G20_s:1', 'EDCS10:1 to SSFHRT10-75-M4-FC55-G20_s:1',
    'SCB4-10:9 to SSFHRT10-75-M4-FC55-G20_s:1', 'MBT4-400:1 to MBRAC60-2-10_p1:1_G1', 'MBT4-400:1 to MBRFA30-2-P6_35:1_G1',
    'MBT4-400:1 to MBGA30-2:1_G1', 'MBRAC60-2-10_p2:1 to MBRAC60-2-10_p1:1_PRESAT', loose clamp 1_PRESAT, loose clamp 2_PRESAT]
- name: tensioned
  add: ['03-PLATE-02:1 to BGPSL6-9-L30-F7:1', 'M4x10p3:1 to MBRAC60-2-10_p1:1', 'M4x10p3:2 to MBRAC60-2-10_p1:1']
  drop: [slack idler, loose clamp 1_PRESAT, loose clamp 2_PRESAT]
