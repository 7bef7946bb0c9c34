// Vectors, rigid transforms and a tree of bounding boxes.
#pragma once
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

struct Vec {
    double x = 0, y = 0, z = 0;
    double operator[](int i) const { return i == 0 ? x : i == 1 ? y : z; }
};
inline Vec vec(const double* p) { return {p[0], p[1], p[2]}; }
inline void store(Vec a, double* p) { p[0] = a.x, p[1] = a.y, p[2] = a.z; }
inline Vec operator+(Vec a, Vec b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec operator-(Vec a, Vec b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec operator-(Vec a) { return {-a.x, -a.y, -a.z}; }
inline Vec operator*(double s, Vec a) { return {s * a.x, s * a.y, s * a.z}; }
inline double dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vec cross(Vec a, Vec b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }
inline double norm(Vec a) { return std::sqrt(dot(a, a)); }
inline Vec unit(Vec a) { return (1 / std::max(norm(a), 1e-300)) * a; }
inline Vec absolute(Vec a) { return {std::fabs(a.x), std::fabs(a.y), std::fabs(a.z)}; }

struct Pose {
    Vec rows[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, origin;
    Vec turn(Vec a) const { return {dot(rows[0], a), dot(rows[1], a), dot(rows[2], a)}; }
    Vec turn_back(Vec a) const { return a.x * rows[0] + a.y * rows[1] + a.z * rows[2]; }
    Vec operator()(Vec a) const { return turn(a) + origin; }
    Vec back(Vec a) const { return turn_back(a - origin); }
    Pose operator*(const Pose& b) const {
        return {{b.turn_back(rows[0]), b.turn_back(rows[1]), b.turn_back(rows[2])}, (*this)(b.origin)};
    }
    Pose inverse() const { return {{turn({1, 0, 0}), turn({0, 1, 0}), turn({0, 0, 1})}, -turn_back(origin)}; }
};
inline Pose pose_of_matrix(const double* m) { return {{vec(m), vec(m + 4), vec(m + 8)}, {m[3], m[7], m[11]}}; }

struct Box {
    Vec centre, half;
    static Box between(Vec low, Vec high) { return {0.5 * (low + high), 0.5 * (high - low)}; }
    Box joined(const Box& b) const {
        Vec l = centre - half, h = centre + half, m = b.centre - b.half, k = b.centre + b.half;
        return between({std::min(l.x, m.x), std::min(l.y, m.y), std::min(l.z, m.z)},
                       {std::max(h.x, k.x), std::max(h.y, k.y), std::max(h.z, k.z)});
    }
    Box moved(const Pose& p) const {
        return {p(centre), {dot(absolute(p.rows[0]), half), dot(absolute(p.rows[1]), half), dot(absolute(p.rows[2]), half)}};
    }
    bool meets(const Box& b, double margin) const {
        Vec apart = absolute(centre - b.centre) - half - b.half;
        return apart.x < margin && apart.y < margin && apart.z < margin;
    }
};

// Each leaf holds one item. The two children of any other node are stored side by side.
class BoxTree {
  public:
    BoxTree() = default;
    explicit BoxTree(const std::vector<Box>& boxes) {
        if (boxes.empty()) return;
        std::vector<int> items(boxes.size());
        std::iota(items.begin(), items.end(), 0);
        nodes.resize(1);
        split(0, boxes, items.data(), items.data() + items.size());
    }

    // Calls visit(own item, other item) wherever two boxes come within the margin of each other.
    template <class Visit>
    void pairs(const BoxTree& other, const Pose& other_from_own, double margin, Visit visit) const {
        if (!nodes.empty() && !other.nodes.empty())
            descend(0, nodes[0].box.moved(other_from_own), other, 0, other_from_own, margin, visit);
    }

  private:
    struct Node {
        Box box;
        int children = 0, item = 0;
    };
    std::vector<Node> nodes;

    void split(int index, const std::vector<Box>& boxes, int* first, int* last) {
        Box box = boxes[*first], centres{box.centre, {}};
        for (int* i = first; i < last; i++) box = box.joined(boxes[*i]), centres = centres.joined({boxes[*i].centre, {}});
        nodes[index] = {box, 0, *first};
        if (last - first == 1) return;
        Vec h = centres.half;
        int axis = h.x > h.y && h.x > h.z ? 0 : h.y > h.z ? 1 : 2, children = nodes[index].children = nodes.size();
        int* middle = first + (last - first) / 2;
        std::nth_element(first, middle, last, [&](int a, int b) { return boxes[a].centre[axis] < boxes[b].centre[axis]; });
        nodes.resize(children + 2);
        split(children, boxes, first, middle);
        split(children + 1, boxes, middle, last);
    }

    template <class Visit>
    void descend(int i, const Box& moved, const BoxTree& other, int j, const Pose& at, double margin, Visit& visit) const {
        const Node &a = nodes[i], &b = other.nodes[j];
        if (!moved.meets(b.box, margin)) return;
        if (!a.children && !b.children) return visit(a.item, b.item);
        if (a.children && (!b.children || dot(a.box.half, a.box.half) > dot(b.box.half, b.box.half))) {
            for (int k : {a.children, a.children + 1}) descend(k, nodes[k].box.moved(at), other, j, at, margin, visit);
        } else {
            for (int k : {b.children, b.children + 1}) descend(i, moved, other, k, at, margin, visit);
        }
    }
};
