// Steps a MuJoCo model with contacts that are found on the exact meshes. mesh_collider.py is its only caller.
#include <mujoco/mujoco.h>

#include <map>

#include "mesh_contacts.h"

constexpr double REACH = 1e-4;         // m around a surface in which contacts are sought, when nothing moves
constexpr double STALE = 1e-5;         // m of relative motion after which they are sought again
constexpr double FIRST_OVERLAP = 5e-5; // m that two shapes may overlap when they wake
constexpr double BAND = 3e-5;          // m; see `reduced`
constexpr double TOUCH = 5e-5;         // m, within which a body wakes another
constexpr size_t MOST_CONTACTS = 10;   // between two shapes
constexpr double RECOVERY = 0.4;       // the share of an overlap that is undone in one step
constexpr double DISCOVERY = 5e-7;     // m per step by which an overlap may deepen with no motion to explain it
constexpr double PATCH_RADIUS = 1e-3;  // m; a rubber pad touches over an area, and so resists spin

enum Role { ABSENT, FIXED, ASLEEP, MOVING, FINGER };

struct Collider {
    Shape shape;
    double friction, stiffness;
    int role = ABSENT, body = 0, group = 0;
    Pose in_body, world;
    Box box;
};

struct Pair {
    std::vector<Contact> contacts;
    Pose found_at, before, now;  // of the smaller shape in the larger
    bool has_moved = false;      // whether `before` is known
    long step = -2;
    double allowance = 0, deepest = 0;
    double resisted = 0, resisted_before = 0;  // the deepest overlap that was handed to the solver
};

struct World {
    std::vector<Collider> colliders;
    std::map<std::pair<int, int>, Pair> pairs;
    std::vector<double> touches;  // rows of two colliders, the net force on the first, and the sum of its sizes
    long step = 0;
};

namespace {

// How far the poses differ, at most, for any point of the box.
double motion(const Pose& p, const Pose& q, const Box& box) {
    Vec rows[3] = {p.rows[0] - q.rows[0], p.rows[1] - q.rows[1], p.rows[2] - q.rows[2]};
    Vec turned{dot(absolute(rows[0]), box.half), dot(absolute(rows[1]), box.half), dot(absolute(rows[2]), box.half)};
    return norm(p(box.centre) - q(box.centre)) + norm(turned);
}

Vec velocity_at(const mjModel* m, const mjData* d, int body, Vec point) {
    const double* twist = d->cvel + 6 * body;
    return vec(twist + 3) + cross(vec(twist), point - vec(d->subtree_com + 3 * m->body_rootid[body]));
}

// How far a collider can move against another in the coming step.
double sweep(const mjModel* m, const mjData* d, const Collider& a, const Collider& b) {
    Vec sliding = velocity_at(m, d, a.body, a.box.centre) - velocity_at(m, d, b.body, a.box.centre);
    Vec spin = vec(d->cvel + 6 * a.body) - vec(d->cvel + 6 * b.body);
    return m->opt.timestep * (norm(sliding) + norm(spin) * norm(a.box.half));
}

void add_contact(const mjModel* m, mjData* d, const Collider& a, const Collider& b, Vec point, Vec normal, double distance, Vec moved) {
    double h = m->opt.timestep, friction = std::max(a.friction, b.friction);
    Vec relative = velocity_at(m, d, a.body, point) - velocity_at(m, d, b.body, point), actual = (1 / h) * moved;
    // A gap may close in one step. MuJoCo's convex friction lifts a sliding body, which the last term takes back.
    double sliding = norm(actual - dot(actual, normal) * normal);
    mjContact c{};
    c.dist = (distance > 0 ? distance / RECOVERY : distance) + friction * sliding * h * (1 / RECOVERY - 1);
    store(point, c.pos);
    Vec tangent = unit(cross(normal, std::fabs(normal.x) < 0.6 ? Vec{1, 0, 0} : Vec{0, 1, 0}));
    store(normal, c.frame), store(tangent, c.frame + 3), store(cross(normal, tangent), c.frame + 6);
    // In one step, a hinged body moves on an arc and a free one straight on. Uncorrected, a swung part creeps out.
    c.surfacevel[0] = dot(relative - actual, tangent), c.surfacevel[1] = dot(relative - actual, vec(c.frame + 6));
    c.dim = a.role == FINGER || b.role == FINGER ? 4 : 3;
    c.friction[0] = c.friction[1] = friction;
    c.friction[2] = c.friction[3] = c.friction[4] = friction * PATCH_RADIUS;
    // MuJoCo's stiffness grows with the masses. This impedance gives the same newtons per metre for any.
    double gain = 40 / (h * h), compliance = gain / std::min(a.stiffness, b.stiffness);
    double inverse_mass = m->body_invweight0[2 * a.body] + m->body_invweight0[2 * b.body];
    double impedance = inverse_mass / (inverse_mass + compliance);
    c.solref[0] = -gain * impedance, c.solref[1] = -gain * impedance * h * (1 / RECOVERY - 1);
    c.solimp[0] = c.solimp[1] = impedance, c.solimp[2] = 1e-3, c.solimp[3] = 0.5, c.solimp[4] = 2;
    c.geom[0] = c.geom1 = m->body_geomadr[b.body], c.geom[1] = c.geom2 = m->body_geomadr[a.body];
    for (int k = 0; k < 2; k++) c.flex[k] = c.elem[k] = c.vert[k] = -1;
    c.efc_address = -1;
    mj_addContact(m, d, &c);
}

struct Span {
    int a, b, first, last;
    bool is_touching;
};

// Adds the contacts of one pair, of which `a` is the smaller. Returns whether they touch, or will in this step.
bool collide(World& w, const mjModel* m, mjData* d, const Collider& a, const Collider& b, Pair& pair, double swept) {
    Pose b_from_a = b.world.inverse() * a.world;
    bool is_new = pair.step < w.step - 1;
    if (pair.step != w.step) {
        pair.before = pair.now, pair.now = b_from_a, pair.has_moved = !is_new;
        pair.resisted_before = pair.resisted, pair.resisted = 0;
    }
    if (is_new || motion(b_from_a, pair.found_at, a.shape.box) + swept > STALE) {
        // An overlap grows no faster than the shapes move. A deeper one is a corner seen through the wrong face.
        double moved = is_new ? FIRST_OVERLAP + pair.allowance : motion(b_from_a, pair.found_at, a.shape.box) + STALE;
        double limit = pair.deepest + moved;
        auto found = mesh_contacts(a.shape, b.shape, b_from_a, std::max(REACH + 1.5 * swept, std::min(limit, 1e-3)));
        found.erase(std::remove_if(found.begin(), found.end(), [&](Contact& c) { return c.distance < -limit; }), found.end());
        pair.contacts = reduced(found, MOST_CONTACTS, BAND + swept);
        pair.found_at = b_from_a;
        pair.deepest = pair.contacts.empty() ? 0 : std::max(-pair.contacts[0].distance, 0.0);
    }
    pair.step = w.step;
    bool is_touching = false;
    for (const Contact& c : pair.contacts) {
        Vec point = b_from_a(pair.found_at.back(c.point));
        double distance = c.distance + dot(c.normal, point - c.point) + pair.allowance;
        if (distance > TOUCH + 1.5 * swept) continue;
        is_touching |= distance < TOUCH + swept;
        Vec at = b.world(point), moved = b.world.turn(point - pair.before(b_from_a.back(point)));
        if (!pair.has_moved) moved = m->opt.timestep * (velocity_at(m, d, a.body, at) - velocity_at(m, d, b.body, at));
        // A contact that is found late, already sunk in, would throw the parts apart with tens of newtons.
        double approach = std::max(-dot(b.world.turn(c.normal), moved), 0.0);
        if (pair.has_moved) distance = std::max(distance, -(pair.resisted_before + approach + DISCOVERY));
        pair.resisted = std::max(pair.resisted, -distance);
        add_contact(m, d, a, b, at, b.world.turn(c.normal), distance, moved);
    }
    return is_touching;
}

std::vector<Span> collide_all(World& w, const mjModel* m, mjData* d) {
    std::vector<Span> spans;
    int count = w.colliders.size();
    for (Collider& c : w.colliders) {
        if (c.role < MOVING) continue;
        const double* r = d->xmat + 9 * c.body;
        c.world = Pose{{vec(r), vec(r + 3), vec(r + 6)}, vec(d->xpos + 3 * c.body)} * c.in_body;
        c.box = c.shape.box.moved(c.world);
    }
    for (int i = 0; i < count; i++) {
        for (int j = 0; j < count && w.colliders[i].role >= MOVING; j++) {
            const Collider &p = w.colliders[i], &q = w.colliders[j];
            if (q.role == ABSENT || p.group == q.group || (q.role >= MOVING && j < i)) continue;
            if ((p.role == FINGER && q.role == FINGER) || !p.box.meets(q.box, 0.01)) continue;
            double size_p = norm(p.shape.box.half), size_q = norm(q.shape.box.half);
            int a = size_p < size_q || (size_p == size_q && i < j) ? i : j, b = i + j - a, first = d->ncon;
            double swept = std::min(sweep(m, d, w.colliders[a], w.colliders[b]), 5e-3);
            if (!p.box.meets(q.box, REACH + 1.5 * swept)) continue;
            Pair& pair = w.pairs[{std::min(i, j), std::max(i, j)}];
            if (std::isinf(pair.allowance)) continue;
            bool is_touching = collide(w, m, d, w.colliders[a], w.colliders[b], pair, swept);
            if (d->ncon > first) spans.push_back({a, b, first, d->ncon, is_touching});
        }
    }
    return spans;
}

}  // namespace

extern "C" {

World* new_world() { return new World; }
void delete_world(World* w) { delete w; }

int add_collider(World* w, const double* vertices, int vertex_count, const int64_t* faces, int count, double friction, double stiffness) {
    w->colliders.push_back({Shape(vertices, vertex_count, faces, count), friction, stiffness});
    return w->colliders.size() - 1;
}

void place_collider(World* w, int index, int role, int body, int group, const double* in_body) {
    Collider& c = w->colliders[index];
    c.role = role, c.body = body, c.group = group, c.world = c.in_body = pose_of_matrix(in_body);
    c.box = c.shape.box.moved(c.world);
}

// A collider that was put elsewhere has not slid there, so its contacts start anew.
void forget_motion(World* w, int index) {
    for (auto& [ends, pair] : w->pairs)
        if (ends.first == index || ends.second == index) pair.step = -2, pair.deepest = pair.resisted = 0;
}

void allow_overlap(World* w, int i, int j, double depth) { w->pairs[{std::min(i, j), std::max(i, j)}].allowance = depth; }

// Writes up to `most` rows of point, normal and distance, in the frame of collider j. Returns how many there are.
int find_contacts(World* w, int i, int j, const double* j_from_i, double reach, double* rows, int most) {
    auto found = mesh_contacts(w->colliders[i].shape, w->colliders[j].shape, pose_of_matrix(j_from_i), reach);
    for (int k = 0; k < std::min<int>(most, found.size()); k++, rows += 7)
        store(found[k].point, rows), store(found[k].normal, rows + 3), rows[6] = found[k].distance;
    return found.size();
}

// Takes one step, unless something is about to touch a sleeping collider: then it returns false, so that it can be woken.
bool step(World* w, const mjModel* m, mjData* d) {
    mj_step1(m, d);
    std::vector<Span> spans = collide_all(*w, m, d);
    bool wakes = std::any_of(spans.begin(), spans.end(), [&](const Span& s) {
        return s.is_touching && (w->colliders[s.a].role == ASLEEP || w->colliders[s.b].role == ASLEEP);
    });
    if (!wakes) {
        if (d->ncon) mj_makeConstraint(m, d), mj_island(m, d), mj_projectConstraint(m, d), mj_referenceConstraint(m, d);
        mj_step2(m, d);
        w->step++;
    }
    w->touches.clear();
    for (const Span& s : spans) {
        Vec total;
        double sizes = 0;
        for (int k = s.first; k < std::min(s.last, d->ncon) && !wakes; k++) {
            double force[6], *frame = d->contact[k].frame;
            mj_contactForce(m, d, k, force);
            total = total + force[0] * vec(frame) + force[1] * vec(frame + 3) + force[2] * vec(frame + 6);
            sizes += norm(vec(force));
        }
        if (s.is_touching) w->touches.insert(w->touches.end(), {double(s.a), double(s.b), total.x, total.y, total.z, sizes});
    }
    return !wakes;
}

int touch_count(World* w) { return w->touches.size() / 6; }
const double* touches(World* w) { return w->touches.data(); }
}
