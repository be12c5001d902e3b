// Writes some of a sealed blob's fragments side by side, with bounded memory.
#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "core/blob/state/context.h"
#include "core/blob/target/io_group.h"

namespace themis {

// For one thread at a time. Fragments that the catalog does not name by its destruction are swept.
class FragmentWriter {
 public:
  // Fragment i of `blob`'s encoding goes to targets[i], or is left as it is if that is zero.
  FragmentWriter(BlobContext& context, BlobRecord blob, std::span<const MemberId> targets);

  void Append(int index, std::string_view payload);
  // Waits while the disks are far behind. Gives how many fragments have not failed.
  int Pace();
  void StartSync();

  struct Outcome {
    std::vector<Fragment> fragments;  // all of the blob's; a failed one has no member
    int written = 0;
    Status first_failure;
  };
  // Waits until each fragment is durable or has failed.
  Outcome Finish();

 private:
  struct File;
  struct Output {
    int index = 0;
    std::shared_ptr<File> file;
    uint32_t seed = 0;
    uint64_t blocks = 0;
    std::string buffer;  // whole blocks, then the start of the next
    size_t partial = 0;  // payload bytes of that one
  };

  static void EndBlock(Output& output);
  void Send(size_t lane);

  BlobContext& context_;
  BlobRecord blob_;
  FragmentClaims claims_;
  IoGroup group_{IoKind::kWrite};
  std::vector<Output> outputs_;  // by lane
  Status unplaced_;
  bool syncing_ = false;
};

}  // namespace themis
