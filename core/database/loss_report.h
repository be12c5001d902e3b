#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace themis {

// What accepting a collection's loss takes away.
struct LossReport {
  bool damaged = false;  // if not, nothing is discarded
  // "documents" for those without a policy of their own, and otherwise the policy's name.
  std::vector<std::string> families;
  // The documents in those that can still be read. They go too: only an export with salvage keeps
  // them.
  uint64_t readable_documents = 0;
  // These keep their definitions, and are built again from what is left.
  std::vector<std::string> indexes;
  std::vector<std::string> views;
};

}  // namespace themis
