// `Obstacles.travel` of rays.py. Unlike a batch for Embree, it gives a bundle up at the first ray that falls short.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

namespace {

using Vector = std::array<double, 3>;
using Triangle = std::array<Vector, 3>;

constexpr int LEAF = 4;         // triangles
constexpr double SLACK = 1e-9;  // of a box in metres, and of a triangle's coordinates, so that no ray passes a seam

Vector minus(const Vector& a, const Vector& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Vector cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

struct Box {
  Vector low{INFINITY, INFINITY, INFINITY}, high{-INFINITY, -INFINITY, -INFINITY};

  void include(const Vector& point) {
    for (int i = 0; i < 3; ++i) {
      low[i] = std::min(low[i], point[i] - SLACK);
      high[i] = std::max(high[i], point[i] + SLACK);
    }
  }

  bool meets(const Box& other) const {
    for (int i = 0; i < 3; ++i) {
      if (low[i] > other.high[i] || high[i] < other.low[i]) return false;
    }
    return true;
  }

  bool is_crossed(const Vector& origin, const Vector& inverse, double far) const {
    double near = 0;
    for (int i = 0; i < 3; ++i) {
      const double a = (low[i] - origin[i]) * inverse[i], b = (high[i] - origin[i]) * inverse[i];
      near = std::max(near, std::min(a, b));
      far = std::min(far, std::max(a, b));
    }
    return near <= far;
  }
};

// A node of a bounding volume hierarchy, in depth-first order. The search goes on at `after` if it misses the box.
struct Node {
  Box box;
  int first, last, after;
};

struct Tree {
  std::vector<Triangle> triangles;
  std::vector<Node> nodes;

  void build(int first, int last) {
    const auto middle = [](const Triangle& t, int i) { return t[0][i] + t[1][i] + t[2][i]; };
    const size_t own = nodes.size();
    Box box, middles;
    for (int index = first; index < last; ++index) {
      const Triangle& t = triangles[index];
      for (const Vector& corner : t) box.include(corner);
      middles.include({middle(t, 0), middle(t, 1), middle(t, 2)});
    }
    nodes.push_back({box, first, last, 0});
    if (last - first > LEAF) {
      const Vector sides = minus(middles.high, middles.low);
      const int axis = std::max_element(sides.begin(), sides.end()) - sides.begin(), half = (first + last) / 2;
      std::nth_element(triangles.begin() + first, triangles.begin() + half, triangles.begin() + last,
                       [&](const Triangle& a, const Triangle& b) { return middle(a, axis) < middle(b, axis); });
      build(first, half);
      build(half, last);
    }
    nodes[own].after = nodes.size();
  }

  // The distance to the first hit, or `far`. The triangle test is Möller and Trumbore's.
  double travel(const Vector& origin, const Vector& direction, const Vector& inverse, double far) const {
    for (size_t index = 0; index < nodes.size();) {
      const Node& node = nodes[index];
      if (!node.box.is_crossed(origin, inverse, far)) {
        index = node.after;
        continue;
      }
      ++index;
      for (int number = node.first; node.last - node.first <= LEAF && number < node.last; ++number) {
        const auto& [a, b, c] = triangles[number];
        const Vector ab = minus(b, a), ac = minus(c, a), offset = minus(origin, a), p = cross(direction, ac);
        const double area = dot(ab, p), u = dot(offset, p) / area;
        if (!(u >= -SLACK && u <= 1 + SLACK) || std::abs(area) < 1e-18) continue;
        const Vector q = cross(offset, ab);
        const double v = dot(direction, q) / area, distance = dot(ac, q) / area;
        if (v >= -SLACK && u + v <= 1 + SLACK && distance >= 0) far = std::min(far, distance);
      }
    }
    return far;
  }
};

Vector turned_back(const double* pose, const Vector& v) {
  const auto column = [&](int i) { return Vector{pose[i], pose[4 + i], pose[8 + i]}; };
  return {dot(column(0), v), dot(column(1), v), dot(column(2), v)};
}

}  // namespace

extern "C" Tree* new_tree(const Triangle* triangles, int64_t count) {
  Tree* tree = new Tree{{triangles, triangles + count}, {}};
  tree->build(0, count);
  return tree;
}

extern "C" void delete_tree(Tree* tree) { delete tree; }

// Lowers each bundle's distance in `found`. Each of the `trees` has a 4x4 pose, and a box around it at that pose.
extern "C" void travel(const Vector* origins, const Vector* directions, int64_t bundles, int64_t rays, double least,
                       double* found, int64_t count, Tree* const* trees, const double* poses, const Box* boxes) {
  std::vector<Box> arounds(bundles);
  Box whole;
  for (int64_t bundle = 0; bundle < bundles; ++bundle) {
    Box& around = arounds[bundle];
    for (int64_t ray = 0; ray < rays; ++ray) around.include(origins[bundle * rays + ray]);
    for (int i = 0; i < 3; ++i) {
      (directions[bundle][i] < 0 ? around.low : around.high)[i] += found[bundle] * directions[bundle][i];
    }
    whole.include(around.low);
    whole.include(around.high);
  }
  for (int64_t index = 0; index < count; ++index) {
    if (!whole.meets(boxes[index])) continue;
    const double* pose = poses + 16 * index;
    for (int64_t bundle = 0; bundle < bundles; ++bundle) {
      double& far = found[bundle];
      if (far < least || !arounds[bundle].meets(boxes[index])) continue;
      const Vector direction = turned_back(pose, directions[bundle]), shift{pose[3], pose[7], pose[11]};
      Vector inverse;
      for (int i = 0; i < 3; ++i) inverse[i] = direction[i] == 0 ? 1e300 : 1 / direction[i];
      for (int64_t ray = 0; ray < rays && far >= least; ++ray) {
        const Vector origin = turned_back(pose, minus(origins[bundle * rays + ray], shift));
        far = trees[index]->travel(origin, direction, inverse, far);
      }
    }
  }
}
