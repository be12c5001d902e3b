// What the store may hold, given what it has answered.
//
// Each transaction reads the number of the one before it from the store and writes its own, so the
// store always says which history it claims. The model then knows every key and value.
#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <stdexcept>

#include "core/store/store.h"
#include "tests/simulator/memory_target.h"

namespace themis {

// The store has broken a promise.
struct Violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Thread-safe.
class Model {
 public:
  // Families have the ids from 1 to this.
  static constexpr FamilyId kFamilies = 2;

  // A random transaction. Its number is for NoteAnswer().
  std::pair<size_t, Store::Body> Draw(Random& random);
  void NoteAnswer(size_t number, WriteConcern concern, const Result<Version>& answer);
  // Writes that were acknowledged without a sync need no longer be there.
  void NotePowerCut();

  // Throws if a read gives anything that it should not. Gives the first error of a read that
  // failed.
  Status Check(const Snapshot& snapshot) const;
  // What a store has shown after a start is durable, whatever its clients were told before.
  void NoteRecovered(const Snapshot& snapshot);

 private:
  using Key = std::pair<FamilyId, std::string>;
  enum class Promise : uint8_t { kNone, kWritten, kSynced };
  struct Commit {
    std::map<Key, size_t> writes;  // the size of each value; zero deletes
    size_t parent = 0;
    bool ran = false;
    bool refused = false;
    Promise promised = Promise::kNone;
  };

  static std::string ValueOf(size_t number, size_t size);
  static Result<size_t> ReadHead(const Snapshot& snapshot);
  std::map<Key, std::string> Replay(size_t head) const;

  mutable std::mutex mutex_;
  std::deque<Commit> commits_{1};  // the first stands for the empty store
};

}  // namespace themis
