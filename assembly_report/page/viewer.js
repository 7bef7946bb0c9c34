// The 3D playback. playback.py makes its data. Matrices are column-major, as WebGL takes them.
"use strict";
const KEY = 10, LONGEST_GAP = 0.35, CHART_WIDTH = 1000;
const FADED = [150, 158, 168], HIGHLIGHT = [235, 90, 20], MATE = [40, 120, 220];
const byId = id => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent), canvas = byId("view");
const gl = canvas.getContext("webgl2", {preserveDrawingBuffer: true});

const plus = (a, b, k = 1) => a.map((value, i) => value + k * b[i]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map(i => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const unit = a => a.map(value => value / Math.hypot(...a));
const decode = (text, Kind) => new Kind(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer);
const moved = (m, p) => [0, 1, 2].map(i => m[i] * p[0] + m[4 + i] * p[1] + m[8 + i] * p[2] + m[12 + i]);

function poseAt(body, time) {
  const keys = body.keys;
  let low = 0, high = keys.length / KEY - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (keys[middle * KEY] <= time) low = middle; else high = middle - 1;
  }
  let key = [...keys.subarray(low * KEY, (low + 1) * KEY)];
  const next = keys.subarray((low + 1) * KEY, (low + 2) * KEY);
  // Keys that are far apart mean that the body stood still, and then moved.
  if (next.length && time > key[0] && next[0] - key[0] < Math.max(LONGEST_GAP, scene.seconds / 1500)) {
    const share = (time - key[0]) / (next[0] - key[0]);
    key = key.map((value, i) => value + share * (next[i] - value));
  }
  const x = unit(key.slice(4, 7)), z = unit(cross(x, key.slice(7, 10)));
  return [...x, 0, ...cross(z, x), 0, ...z, 0, ...key.slice(1, 4), 1];
}

function boundsOf(points) {
  const low = [Infinity, Infinity, Infinity], high = low.map(value => -value);
  for (const point of points) point.forEach((v, i) => { low[i] = Math.min(low[i], v); high[i] = Math.max(high[i], v); });
  return {centre: plus(low, high).map(value => value / 2), radius: Math.hypot(...plus(high, low, -1)) / 2};
}

function* pointsOf(bodies, times) {
  for (const body of bodies) for (const time of times) {
    const pose = poseAt(body, time);
    for (let i = 0; i < body.vertices.length; i += 3) yield moved(pose, body.vertices.subarray(i, i + 3));
  }
}

// The arms, the kit and the product. Parts that start in a store, far from the table, are left out.
function wholeCell(bodies, parts) {
  const cell = boundsOf(pointsOf(bodies.filter(body => !parts.includes(body)), [0]));
  const startsInCell = body => Math.hypot(...plus(boundsOf(pointsOf([body], [0])).centre, cell.centre, -1)) <= cell.radius;
  return boundsOf(pointsOf(bodies.filter(body => !body.fixed && startsInCell(body)), [0, scene.seconds]));
}

function compile() {
  const program = gl.createProgram(), sources = [[gl.VERTEX_SHADER, `#version 300 es
    in vec3 point; uniform mat4 pose, view; uniform vec4 lens; out vec3 seen;
    void main() {
      seen = (view * pose * vec4(point, 1)).xyz;
      gl_Position = vec4(seen.xy * lens.xy, (-seen.z * (lens.w + lens.z) - 2. * lens.z * lens.w) / (lens.w - lens.z), -seen.z);
    }`], [gl.FRAGMENT_SHADER, `#version 300 es
    precision highp float; in vec3 seen; uniform vec4 colour; out vec4 pixel;
    void main() {
      vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
      pixel = vec4(colour.rgb * (.5 + .5 * max(dot(normal, normalize(vec3(-.3, .7, .65))), 0.)), 1) * colour.a;
    }`]];
  for (const [kind, source] of sources) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  return Object.fromEntries(["pose", "view", "lens", "colour"].map(name => [name, gl.getUniformLocation(program, name)]));
}

function upload(body) {
  body.array = gl.createVertexArray();
  gl.bindVertexArray(body.array);
  for (const [target, data] of [[gl.ARRAY_BUFFER, body.vertices], [gl.ELEMENT_ARRAY_BUFFER, body.faces]]) {
    gl.bindBuffer(target, gl.createBuffer());
    gl.bufferData(target, data, gl.STATIC_DRAW);
  }
  gl.enableVertexAttribArray(0);
  gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
}

function start() {
  const uniforms = compile(), ghosts = scene.bodies.filter(body => body.ghost);
  const bodies = scene.bodies.filter(body => !body.ghost), parts = bodies.filter(body => "name" in body);
  for (const body of scene.bodies) {
    [body.vertices, body.keys] = [body.vertices, body.keys].map(text => decode(text, Float32Array));
    body.faces = decode(body.faces, Uint32Array);
    upload(body);
  }
  const product = boundsOf(pointsOf(parts, [scene.seconds])), hasCell = parts.length < bodies.length;
  const whole = hasCell ? wholeCell(bodies, parts) : product;
  for (const part of [...parts, ...ghosts]) {
    part.bounds = boundsOf(pointsOf([part], [scene.seconds]));
    part.outwards = plus(part.bounds.centre, product.centre, -1);
  }
  const choices = [...document.querySelectorAll("#assumptions button")];
  const camera = {yaw: -0.5, pitch: 0.55, zoom: 1}, slider = byId("time");
  let playing = null, chosen = null;
  byId("close").parentNode.hidden = !hasCell;

  // The colour and the opacity. The largest part of an assumption is see-through, since the others may lie inside it.
  function lookOf(body) {
    if (body.ghost) return [body.colour, 0.6];
    if (!chosen) return [body.colour, body.faint ? 0.4 : 1];
    if (!chosen.bodies.includes(body)) return [FADED, 0.13];
    return body === chosen.bodies[0] && chosen.bodies.length > 1 ? [MATE, 0.4] : [HIGHLIGHT, 1];
  }

  function choose(button) {
    const names = button && button !== chosen?.button ? scene.assumptions[choices.indexOf(button)] : [];
    const own = [...parts, ...ghosts].filter(body => names.includes(body.name)).sort((a, b) => b.bounds.radius - a.bounds.radius);
    chosen = null;
    if (own.length) {
      // Of a pair, the smaller part shows where they meet. Some of the product stays in view around it.
      const {centre, radius} = boundsOf(pointsOf(own.length === 2 ? own.slice(1) : own, [scene.seconds]));
      const around = Math.min(Math.max(3 * radius, 0.35 * product.radius), Math.max(radius, product.radius));
      const apart = Math.hypot(...plus(centre, product.centre, -1)) - product.radius / 2;
      chosen = {button, bodies: own, frame: {centre, radius: Math.max(around, own[0].ghost ? apart : 0)}};
      [byId("close").checked, camera.zoom] = [true, 1];
      if (playing !== null) toggle();
      if (slider) slider.value = scene.seconds;
    }
    for (const other of choices) other.setAttribute("aria-pressed", other === chosen?.button);
    draw();
  }

  function draw() {
    const time = slider ? Number(slider.value) : 0, explosion = Number(byId("explode").value);
    const isClose = !hasCell || byId("close").checked || explosion > 0, frame = chosen?.frame ?? (isClose ? product : whole);
    const range = frame.radius * camera.zoom * (isClose ? 3.6 : 3) * (1 + explosion);
    const back = [Math.cos(camera.yaw) * Math.cos(camera.pitch), Math.sin(camera.yaw) * Math.cos(camera.pitch), Math.sin(camera.pitch)];
    const right = unit(cross([0, 0, 1], back)), axes = [right, cross(back, right), back], eye = plus(frame.centre, back, range);
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map(side => side * devicePixelRatio);
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clearColor(0.98, 0.985, 0.99, 1);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    const view = [0, 1, 2].flatMap(i => [...axes.map(axis => axis[i]), 0]);
    gl.uniformMatrix4fv(uniforms.view, false, [...view, ...axes.map(axis => -dot(axis, eye)), 1]);
    gl.uniform4f(uniforms.lens, 3 * canvas.height / canvas.width, 3, range / 20, range + 4 * Math.max(whole.radius, frame.radius) + 2);
    const isChosen = body => Boolean(chosen?.bodies.includes(body));
    const shown = [...(isClose ? parts : bodies), ...ghosts.filter(isChosen)].filter(body => !(body.appears > time));
    // Faded parts come first, so that many of them in a row cannot hide the chosen ones. Then come the solid ones.
    const layer = body => chosen && !isChosen(body) ? 0 : lookOf(body)[1] === 1 ? 1 : 2;
    gl.enable(gl.DEPTH_TEST);
    for (const body of shown.sort((a, b) => layer(a) - layer(b))) {
      const [colour, opacity] = lookOf(body);
      // A left-out body may be a bare surface, which must show from both sides.
      if (body.ghost) gl.disable(gl.CULL_FACE); else gl.enable(gl.CULL_FACE);
      const pose = poseAt(body, time);
      if (body.outwards) pose.splice(12, 3, ...plus(pose.slice(12, 15), body.outwards, 1.8 * explosion));
      gl.depthMask(opacity === 1);
      gl.uniformMatrix4fv(uniforms.pose, false, pose);
      gl.uniform4f(uniforms.colour, ...colour.map(value => value / 255), opacity);
      gl.bindVertexArray(body.array);
      gl.drawElements(gl.TRIANGLES, body.faces.length, gl.UNSIGNED_INT, 0);
    }
    if (slider) showTime(time);
  }

  function showTime(time) {
    byId("clock").textContent = `${time.toFixed(1)} s`;
    for (const cursor of document.querySelectorAll(".cursor")) cursor.setAttribute("transform", `translate(${CHART_WIDTH * time / scene.seconds})`);
    for (const row of document.querySelectorAll("[data-start]")) row.classList.toggle("now", row.dataset.start < time && time <= row.dataset.end);
  }

  function play(now) {
    if (playing === null) return;
    slider.value = Number(slider.value) + Math.max(now - playing, 0) / 1000 * Math.max(1, scene.seconds / 120);
    playing = now;
    draw();
    if (Number(slider.value) < scene.seconds - 1e-6) requestAnimationFrame(play); else toggle();
  }

  function toggle() {
    playing = playing === null ? performance.now() : null;
    byId("play").textContent = playing === null ? "Play" : "Pause";
    if (playing !== null && Number(slider.value) >= scene.seconds - 1e-6) slider.value = 0;
    requestAnimationFrame(play);
  }

  byId("play")?.addEventListener("click", toggle);
  for (const button of choices) button.addEventListener("click", () => choose(button));
  byId("close").addEventListener("input", () => { if (!byId("close").checked) choose(null); });
  for (const input of document.querySelectorAll("input")) input.addEventListener("input", draw);
  for (const row of document.querySelectorAll("[data-start]")) row.addEventListener("click", () => { slider.value = row.dataset.end - 1e-6; draw(); });
  canvas.addEventListener("pointermove", event => {
    if (!event.buttons) return;
    camera.yaw -= event.movementX / 150;
    camera.pitch = Math.min(Math.max(camera.pitch + event.movementY / 150, -1.5), 1.5);
    draw();
  });
  canvas.addEventListener("wheel", event => {
    event.preventDefault();
    camera.zoom *= Math.exp(Math.sign(event.deltaY) / 8);
    draw();
  });
  addEventListener("resize", draw);
  draw();
}

if (gl) start(); else canvas.replaceWith("This browser has no WebGL 2, so there is no 3D view.");
