// Animates one step at a time, on a canvas that covers the step's picture. animation.py makes the data.
const scene = JSON.parse(byId("scene").textContent), canvas = document.createElement("canvas");
const PAUSE = 0.4, TRAVEL = 2.2, REST = 0.9;  // seconds
const painter = painterOf(canvas), figures = [...document.querySelectorAll(".step figure")];
const meshes = scene.meshes.map(decodeMesh), camera = {};
const product = boundsOf(scene.parts.map(part => [meshes[part.mesh], part.pose]));
let playing = null;

for (const step of scene.steps) for (const move of step.moves) move.keys = decode(move.keys, Float32Array);

function drawStep(index, share) {
  const step = scene.steps[index];
  let {back, up} = step;
  if (step.formerUp) {
    const across = cross(step.up, step.formerUp), axis = Math.hypot(...across) > 1e-3 ? unit(across) : unit(cross(up, back));
    const angle = (1 - share) * Math.acos(Math.max(-1, Math.min(1, dot(step.up, step.formerUp))));
    [back, up] = [turned(back, axis, angle), turned(up, axis, angle)];
  }
  back = turned(back, up, camera.yaw);
  const elevation = Math.asin(dot(back, up)), wanted = Math.max(-1.5, Math.min(1.5, elevation + camera.pitch));
  back = turned(back, unit(cross(back, up)), wanted - elevation);
  const depth = 8 * product.radius;
  const lens = ratio => [2 / step.height / ratio, 0, 0, 0, 0, 2 / step.height, 0, 0, 0, 0, -1 / depth, 0, 0, 0, 0, 1];
  painter.begin(viewMatrix(step.centre, back, up), lens, step.height, [1, 1, 1]);
  const paint = (number, colour, shift, look) => {
    const part = scene.parts[number];
    painter.paint(meshes[part.mesh], shift ? composed(shift, part.pose) : part.pose, colour, look);
  };
  const earlier = scene.steps.slice(0, index).filter(other => other.chapter === step.chapter);
  for (const number of earlier.flatMap(other => other.moves.flatMap(move => move.parts))) {
    paint(number, step.held.includes(number) ? scene.colours.held : scene.colours.placed);
  }
  for (const move of step.moves) for (const number of move.parts) paint(number, scene.colours.added, poseAt(move.keys, share));
  for (const move of earlier.length && share < 1 ? step.moves : []) {
    for (const number of move.parts) paint(number, scene.colours.seat, null, {opacity: 0.35 * (1 - share ** 4), isLifted: true});
  }
}

function frame(run, now) {
  if (playing !== run) return;
  const linear = Math.max(0, Math.min(1, ((now - run.start) / 1000 % (PAUSE + TRAVEL + REST) - PAUSE) / TRAVEL));
  drawStep(run.index, linear * linear * (3 - 2 * linear));
  requestAnimationFrame(time => frame(run, time));
}

function play(index) {
  playing = index === null || index === playing?.index ? null : {index, start: performance.now()};
  Object.assign(camera, {yaw: 0, pitch: 0});
  figures.forEach((figure, own) => { figure.querySelector("button").textContent = own === playing?.index ? "Stop" : "Play"; });
  if (!playing) return canvas.remove();
  figures[index].querySelector("img").after(canvas);
  frame(playing, playing.start);
}

const watcher = new IntersectionObserver(changes => {
  if (changes.some(change => !change.isIntersecting && change.target === figures[playing?.index])) play(null);
});
figures.forEach((figure, index) => {
  const button = figure.querySelector("button");
  button.hidden = !painter;
  button.addEventListener("click", () => play(index));
  watcher.observe(figure);
});
canvas.addEventListener("pointermove", event => {
  if (!event.buttons) return;
  camera.yaw -= event.movementX / 150;
  camera.pitch = Math.max(-2, Math.min(2, camera.pitch + event.movementY / 150));
});
