// The one interface of every kind of index, views included. An index only says which entries a
// document gives. Writing, building, verifying and dropping them is the same for every kind.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/entity/key_schema.h"
#include "core/entity/value.h"
#include "core/record/document_record.h"
#include "core/store/family.h"

namespace themis {

class Transaction;

// Indexes and views are named apart, so one of each may share a name.
enum class IndexClass : uint8_t { kIndex, kView };

// "index" or "view".
std::string_view IndexClassName(IndexClass index_class);
std::string_view IndexClassPlural(IndexClass index_class);

enum class EntryRole : uint8_t {
  kPrimary,    // the entry's value under the key; these are what an index's `entries` counts
  kSecondary,  // the same, but not counted
  kClaim,      // the key holds the document's id, and no other document may have this entry
  kTally,      // the key holds the sum of the amounts of the documents that have this entry
};

struct IndexEntry {
  std::string key;
  EntryRole role = EntryRole::kPrimary;
  std::string value;    // of a primary or secondary entry
  uint64_t amount = 1;  // of a tally
};

struct IndexEntries {
  // About the memory that they take in a commit.
  size_t size_bytes() const;

  std::vector<IndexEntry> entries;  // in key order, and distinct
  uint32_t array_fields = 0;        // bit N is set if the index's field N met an array
};

struct IndexIdentity {
  uint32_t id = 0;  // is part of every key, and is never reused within a collection
  std::string name;
  FamilyId family = 0;  // where its keys are
};

// Immutable, and so thread-safe.
class Index {
 public:
  virtual ~Index() = default;

  uint32_t id() const { return identity_.id; }
  const std::string& name() const { return identity_.name; }
  FamilyId family() const { return identity_.family; }
  // With every default spelled out, so that equal definitions have equal bytes.
  const Value& definition() const { return definition_; }

  virtual IndexClass index_class() const { return IndexClass::kIndex; }
  // With kDocuments it shares the collection's main family. Otherwise it shares one with the
  // collection's other indexes of that role.
  virtual FamilyRole family_role() const { return FamilyRole::kDocuments; }

  // Always the same for the same document. An error (kInvalidValue) refuses the document.
  virtual Result<IndexEntries> EntriesOf(const StoredDocument& document) const = 0;
  // Whether the entries depend on this top-level field.
  virtual bool Reads(std::string_view field) const = 0;
  // If not, entries can be worked out before the commit that gives a document its version.
  virtual bool DependsOnVersion() const { return false; }

  // Runs in each commit that adds, changes or removes a document's entries, during a build too.
  virtual void NoteChange(Transaction& /*transaction*/, std::string_view /*id*/) const {}
  // False for the kinds of key that hold tallies, or what the index keeps for itself.
  virtual bool HoldsEntries(KeyKind kind) const { return kind != KeyKind::kViewTally; }

  // Together they hold every key of this index and no other.
  std::vector<KeyRange> Ranges() const;

 protected:
  Index(IndexIdentity identity, Value definition, std::vector<KeyKind> key_kinds)
      : identity_(std::move(identity)),
        definition_(std::move(definition)),
        key_kinds_(std::move(key_kinds)) {}

  std::string KeyPrefix(KeyKind kind) const { return KeySchema::Begin(kind, id()); }

 private:
  IndexIdentity identity_;
  Value definition_;
  std::vector<KeyKind> key_kinds_;
};

using IndexPtr = std::shared_ptr<const Index>;

// The id that ends the key of a primary or secondary entry. Fails with kCorruption.
Result<std::string_view> IdOfEntry(std::string_view key);

// The value of a tally.
std::string EncodeTally(uint64_t count);
Result<uint64_t> DecodeTally(std::string_view record);

}  // namespace themis
