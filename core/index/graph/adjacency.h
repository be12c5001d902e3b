#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace themis {

// The edges on one side of one vertex, grouped by the vertex at their other end. It is packed, as a
// traversal spends its time going through these.
class Adjacency {
 public:
  struct Group {
    size_t hash = 0;  // of the vertex
    size_t vertex_begin = 0;
    uint32_t vertex_size = 0;
    uint32_t first_edge = 0;
    uint32_t end_edge = 0;
  };

  static size_t Hash(std::string_view vertex) { return std::hash<std::string_view>()(vertex); }

  void Add(std::string_view vertex, std::string_view edge) {
    const auto position = static_cast<uint32_t>(edge_ends_.size());
    if (groups_.empty() || VertexOf(groups_.back()) != vertex) {
      groups_.push_back(
          {Hash(vertex), vertices_.size(), static_cast<uint32_t>(vertex.size()), position});
      vertices_.append(vertex);
    }
    groups_.back().end_edge = position + 1;
    edge_ends_.push_back(edges_.append(edge).size());
  }

  std::span<const Group> groups() const { return groups_; }
  std::string_view VertexOf(const Group& group) const {
    return {vertices_.data() + group.vertex_begin, group.vertex_size};
  }
  std::string_view Edge(uint32_t position) const {
    const size_t begin = position == 0 ? 0 : edge_ends_[position - 1];
    return {edges_.data() + begin, edge_ends_[position] - begin};
  }

  size_t memory_bytes() const {
    return sizeof(*this) + groups_.capacity() * sizeof(Group) + vertices_.capacity() +
           edge_ends_.capacity() * sizeof(size_t) + edges_.capacity();
  }

 private:
  std::vector<Group> groups_;
  std::string vertices_;
  std::vector<size_t> edge_ends_;
  std::string edges_;
};

using AdjacencyPtr = std::shared_ptr<const Adjacency>;

}  // namespace themis
