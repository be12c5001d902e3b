#include "tests/simulator/model.h"

namespace themis {
namespace {

constexpr std::string_view kHeadKey = "head";
constexpr uint64_t kKeys = 48;

std::string KeyName(uint64_t number) { return fmt::format("key{:02}", number); }

}  // namespace

// It does not compress, so tables reach a size that fills stripes.
std::string Model::ValueOf(size_t number, size_t size) {
  std::string value(size, '\0');
  uint64_t state = number * 1'000'003 + size;
  for (char& byte : value) {
    state = state * 6364136223846793005 + 1442695040888963407;
    byte = static_cast<char>(state >> 56);
  }
  return value;
}

std::pair<size_t, Store::Body> Model::Draw(Random& random) {
  const std::lock_guard lock(mutex_);
  const size_t number = commits_.size();
  Commit& commit = commits_.emplace_back();
  for (uint64_t left = 1 + random() % 4; left > 0; --left) {
    const size_t size = random() % 5 == 0 ? 0 : 1 + random() % (random() % 6 == 0 ? 20'000 : 600);
    const FamilyId family = 1 + random() % kFamilies;
    commit.writes[{family, KeyName(random() % kKeys)}] = size;
  }
  return {number, [this, number, &commit](Transaction& transaction) -> Status {
            std::string head;
            THEMIS_ASSIGN(const bool any, transaction.Get(kSystemFamily, kHeadKey, head));
            transaction.Put(kSystemFamily, std::string(kHeadKey), std::to_string(number));
            const std::lock_guard running(mutex_);
            commit.parent = any ? std::stoul(head) : 0;
            commit.ran = true;
            for (const auto& [key, size] : commit.writes) {
              if (size == 0) {
                transaction.Delete(key.first, key.second);
              } else {
                transaction.Put(key.first, key.second, ValueOf(number, size));
              }
            }
            return {};
          }};
}

void Model::NoteAnswer(size_t number, WriteConcern concern, const Result<Version>& answer) {
  const std::lock_guard lock(mutex_);
  if (!answer) {
    commits_[number].refused = answer.error().code() != Code::kOutcomeUnknown;
    return;
  }
  commits_[number].promised = concern != WriteConcern::kNone ? Promise::kSynced : Promise::kWritten;
}

void Model::NotePowerCut() {
  const std::lock_guard lock(mutex_);
  for (Commit& commit : commits_) {
    if (commit.promised == Promise::kWritten) commit.promised = Promise::kNone;
  }
}

Result<size_t> Model::ReadHead(const Snapshot& snapshot) {
  std::string head;
  THEMIS_ASSIGN(const bool any, snapshot.Get(kSystemFamily, kHeadKey, head));
  return any ? std::stoul(head) : 0;
}

void Model::NoteRecovered(const Snapshot& snapshot) {
  const size_t head = ReadHead(snapshot).value_or(0);
  const std::lock_guard lock(mutex_);
  if (head != 0) commits_.at(head).promised = Promise::kSynced;
}

std::map<Model::Key, std::string> Model::Replay(size_t head) const {
  const std::lock_guard lock(mutex_);
  if (head >= commits_.size()) throw Violation("the store names a write that was never made");
  std::map<Key, std::string> contents;
  for (size_t number = commits_.size() - 1, next = head; number > 0; --number) {
    const Commit& commit = commits_[number];
    if (number != next) {
      if (commit.promised != Promise::kNone)
        throw Violation(
            fmt::format("acknowledged write {} is lost; the store is at {}", number, head));
      continue;
    }
    if (commit.refused || !commit.ran)
      throw Violation(fmt::format("refused write {} was applied", number));
    for (const auto& [key, size] : commit.writes) {
      if (!contents.contains(key)) contents[key] = ValueOf(number, size);
    }
    next = commit.parent;
  }
  std::erase_if(contents, [](const auto& entry) { return entry.second.empty(); });
  return contents;
}

Status Model::Check(const Snapshot& snapshot) const {
  THEMIS_ASSIGN(const size_t head, ReadHead(snapshot));
  const std::map<Key, std::string> expected = Replay(head);
  Status first;
  for (FamilyId family = 1; family <= kFamilies; ++family) {
    auto next = expected.lower_bound({family, ""});
    const auto end = expected.lower_bound({family + 1, ""});
    const std::unique_ptr<Iterator> scan = snapshot.NewIterator(family, {}, ReadMode::kBulk);
    for (scan->SeekToFirst(); scan->Valid(); scan->Next(), ++next) {
      if (next == end || next->first.second != scan->key() || next->second != scan->value()) {
        throw Violation(fmt::format("a scan of family {} is wrong at {}", family, scan->key()));
      }
    }
    if (scan->status() && next != end)
      throw Violation(fmt::format("a scan of family {} ends early", family));
    if (first) first = scan->status();

    // A scan that failed has not shown what reads of single keys do.
    for (uint64_t number = 0; number < kKeys; number += scan->status() ? 7 : 1) {
      std::string value;
      const Result<bool> found = snapshot.Get(family, KeyName(number), value, ReadMode::kBulk);
      const auto wanted = expected.find({family, KeyName(number)});
      if (!found && first) first = found.error();
      if (found && (wanted == expected.end() ? *found : !*found || value != wanted->second)) {
        throw Violation(fmt::format("a read of {} in family {} is wrong", KeyName(number), family));
      }
    }
  }
  return first;
}

}  // namespace themis
