// Finds the contacts between two closed triangle meshes, which need not be convex.
//
// Two polyhedra touch where a corner of one meets a face of the other, or where two convex edges cross. Such a pair
// counts only if each feature is the one that its body turns towards the other. So there are no seams to catch on.
#pragma once
#include <cstdint>
#include <unordered_map>

#include "vectors.h"

constexpr double FLAT = 1e-4;          // the sine of the least angle between two faces that makes an edge
constexpr double CORNER_SLACK = 0.2;   // the sine of the angle by which a neighbour may lie lower than a corner
constexpr double EDGE_SLACK = 0.03;    // the same for the faces at an edge
constexpr double CONCAVE_REACH = 1e-4; // m; a corner that has sunk into a floor must still meet the wall beside it
constexpr double LEAST_NOVELTY = 0.06; // of a contact that is kept beside the others; see `reduced`

struct Contact {
    Vec point, normal;  // in the second mesh's frame; the normal points from it to the first
    double distance;    // negative where they overlap
};

struct Shape {
    struct Face {
        Vec corners[3], normal, inwards[3];
        bool is_concave[3], is_sharp[3];  // for each side, and for each corner: whether a convex edge ends there
    };
    struct Corner {
        Vec at, normal;
        std::vector<Vec> edges;
    };
    struct Edge {
        Vec start, along, inwards[2], normal;
        double length;
    };
    std::vector<Face> faces;
    std::vector<Corner> corners;
    std::vector<Edge> edges;
    BoxTree face_tree, corner_tree, edge_tree;
    Box box;

    Shape(const double* vertices, int vertex_count, const int64_t* triangles, int count) : faces(count) {
        std::unordered_map<int64_t, int> side_from;
        std::vector<Corner> all(vertex_count);
        std::vector<bool> is_sharp(vertex_count);
        std::vector<Box> face_boxes, corner_boxes, edge_boxes;
        auto end_of = [&](int side) { return triangles[side - side % 3 + (side + 1) % 3]; };
        for (int t = 0; t < count; t++) {
            Face& f = faces[t];
            for (int k = 0; k < 3; k++) f.corners[k] = vec(vertices + 3 * triangles[3 * t + k]);
            f.normal = unit(cross(f.corners[1] - f.corners[0], f.corners[2] - f.corners[0]));
            for (int k = 0; k < 3; k++) {
                Vec ahead = unit(f.corners[(k + 1) % 3] - f.corners[k]), behind = unit(f.corners[(k + 2) % 3] - f.corners[k]);
                Corner& corner = all[triangles[3 * t + k]];
                f.inwards[k] = cross(f.normal, ahead);
                corner.at = f.corners[k];
                corner.normal = corner.normal + std::acos(std::clamp(dot(ahead, behind), -1.0, 1.0)) * f.normal;
                corner.edges.push_back(ahead);
                side_from[triangles[3 * t + k] * vertex_count + end_of(3 * t + k)] = 3 * t + k;
            }
            face_boxes.push_back(Box{f.corners[0], {}}.joined({f.corners[1], {}}).joined({f.corners[2], {}}));
            box = t ? box.joined(face_boxes.back()) : face_boxes.back();
        }
        for (int side = 0; side < 3 * count; side++) {
            int twin = side_from[end_of(side) * vertex_count + triangles[side]];
            Face &f = faces[side / 3], &g = faces[twin / 3];
            double rise = dot(f.normal, g.inwards[twin % 3]);
            f.is_concave[side % 3] = rise > FLAT;
            if (rise > -FLAT || twin < side) continue;
            Vec start = all[triangles[side]].at, end = all[end_of(side)].at;
            edges.push_back({start, unit(end - start), {f.inwards[side % 3], g.inwards[twin % 3]},
                             unit(f.normal + g.normal), norm(end - start)});
            edge_boxes.push_back(Box{start, {}}.joined({end, {}}));
            is_sharp[triangles[side]] = is_sharp[end_of(side)] = true;
        }
        for (int side = 0; side < 3 * count; side++) faces[side / 3].is_sharp[side % 3] = is_sharp[triangles[side]];
        for (int v = 0; v < vertex_count; v++)
            if (is_sharp[v]) corners.push_back(all[v]), corner_boxes.push_back({all[v].at, {}});
        face_tree = BoxTree(face_boxes), corner_tree = BoxTree(corner_boxes), edge_tree = BoxTree(edge_boxes);
    }
};

// Whether a point lies beyond an end of a side at which a convex edge ends. A face reaches past its concave sides, but
// not there: a chamfer would reach on into its hole, and stop a tight peg.
inline bool is_past_sharp_end(const Shape::Face& face, int side, Vec point) {
    int next = (side + 1) % 3;
    Vec along = face.corners[next] - face.corners[side];
    return (face.is_sharp[side] && dot(along, point - face.corners[side]) < 0) ||
           (face.is_sharp[next] && dot(along, point - face.corners[next]) > 0);
}

// Adds the contacts of a's corners with b's faces, in b's frame.
inline void corners_on_faces(const Shape& a, const Shape& b, const Pose& b_from_a, double reach, std::vector<Contact>& out) {
    // A corner that has sunk in near a convex edge lies behind both faces there. It leaves by the nearer one.
    std::vector<std::pair<int, Contact>> sunk;
    a.corner_tree.pairs(b.face_tree, b_from_a, reach, [&](int i, int j) {
        const Shape::Corner& corner = a.corners[i];
        const Shape::Face& face = b.faces[j];
        Vec point = b_from_a(corner.at);
        double distance = dot(face.normal, point - face.corners[0]);
        if (std::fabs(distance) > reach) return;
        bool is_over = true;
        for (int k = 0; k < 3; k++) {
            double inside = dot(face.inwards[k], point - face.corners[k]);
            if (inside < (face.is_concave[k] ? -CONCAVE_REACH : -1e-9)) return;
            if (inside < -1e-9 && is_past_sharp_end(face, k, point)) return;
            is_over &= inside >= -1e-9;
        }
        Vec normal = b_from_a.turn_back(face.normal);
        if (dot(normal, corner.normal) >= 0) return;
        for (Vec edge : corner.edges)
            if (dot(edge, normal) < -CORNER_SLACK) return;
        Contact contact{point, face.normal, distance};
        if (distance < 0 && is_over) sunk.push_back({i, contact});
        else out.push_back(contact);
    });
    std::sort(sunk.begin(), sunk.end(), [](auto& p, auto& q) {
        return p.first != q.first ? p.first < q.first : p.second.distance > q.second.distance;
    });
    for (size_t k = 0; k < sunk.size(); k++)
        if (k == 0 || sunk[k].first != sunk[k - 1].first) out.push_back(sunk[k].second);
}

// Whether an edge that reaches only `depth` into a body would leave it sooner lengthways than sideways.
inline bool leaves_lengthways(double at, double length, double outwards, double depth) {
    return (at < depth && outwards > 0.3) || (length - at < depth && outwards < -0.3);
}

// Adds the contacts where convex edges cross, in b's frame.
inline void crossing_edges(const Shape& a, const Shape& b, const Pose& b_from_a, double reach, std::vector<Contact>& out) {
    a.edge_tree.pairs(b.edge_tree, b_from_a, reach, [&](int i, int j) {
        const Shape::Edge &e = a.edges[i], &f = b.edges[j];
        Vec along = b_from_a.turn(e.along), start = b_from_a(e.start), apart = start - f.start, normal = cross(along, f.along);
        double sine_squared = dot(normal, normal), cosine = dot(along, f.along);
        if (sine_squared < 1e-6) return;
        double s = (cosine * dot(f.along, apart) - dot(along, apart)) / sine_squared, t = dot(f.along, apart) + cosine * s;
        if (s < 0 || s > e.length || t < 0 || t > f.length) return;
        normal = (std::copysign(1.0, dot(normal, f.normal)) / std::sqrt(sine_squared)) * normal;
        Vec own = b_from_a.turn_back(normal);
        double distance = dot(normal, apart);
        if (std::fabs(distance) > reach || dot(own, e.normal) >= 0) return;
        for (int k = 0; k < 2; k++)
            if (dot(own, e.inwards[k]) < -EDGE_SLACK || dot(normal, f.inwards[k]) > EDGE_SLACK) return;
        if (leaves_lengthways(s, e.length, dot(along, f.normal), -distance) ||
            leaves_lengthways(t, f.length, dot(f.along, b_from_a.turn(e.normal)), -distance))
            return;
        out.push_back({start + s * along, normal, distance});
    });
}

inline std::vector<Contact> mesh_contacts(const Shape& a, const Shape& b, const Pose& b_from_a, double reach) {
    std::vector<Contact> found;
    corners_on_faces(b, a, b_from_a.inverse(), reach, found);
    for (Contact& c : found) c = {b_from_a(c.point), -b_from_a.turn(c.normal), c.distance};
    corners_on_faces(a, b, b_from_a, reach, found);
    crossing_edges(a, b, b_from_a, reach, found);
    return found;
}

// Keeps the deepest contact, and then those that differ most in place and direction from the ones kept so far.
// A contact that is `band` further from touching must differ twice as much to be chosen.
inline std::vector<Contact> reduced(const std::vector<Contact>& all, size_t most, double band) {
    if (all.empty()) return all;
    Box box{all[0].point, {}};
    size_t next = 0;
    for (size_t k = 0; k < all.size(); k++) {
        box = box.joined({all[k].point, {}});
        if (all[k].distance < all[next].distance) next = k;
    }
    double size = std::max(norm(box.half), 1e-4), deepest = all[next].distance;
    // Each side of the patch is measured by its own length, or a thin board would stand on one line.
    auto share = [&](double length, double half) { return 0.7 * length / std::max(half, 0.04 * size); };
    std::vector<double> novelty(all.size(), 1e9);
    std::vector<Contact> kept;
    while (kept.size() < most) {
        kept.push_back(all[next]);
        double best = 0;
        for (size_t k = 0; k < all.size(); k++) {
            const Contact &c = all[k], &last = kept.back();
            Vec apart = c.point - last.point;
            apart = {share(apart.x, box.half.x), share(apart.y, box.half.y), share(apart.z, box.half.z)};
            novelty[k] = std::min(novelty[k], norm(apart) + 1.5 * norm(c.normal - last.normal));
            double score = novelty[k] / (1 + (c.distance - deepest) / band);
            if (novelty[k] > LEAST_NOVELTY && score > best) best = score, next = k;
        }
        if (best == 0) break;
    }
    return kept;
}
