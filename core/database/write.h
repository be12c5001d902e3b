// What a client may ask of documents in one commit, and what it gets back.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/base/write_concern.h"
#include "core/database/database_options.h"
#include "core/database/patch/patch.h"
#include "core/entity/value.h"
#include "core/filter/filter.h"

namespace themis {

// The versions that an If-Match or If-None-Match header names.
struct VersionSet {
  // `current` is empty for a document that does not exist.
  bool Contains(std::optional<Version> current) const;

  bool any = false;
  std::vector<Version> versions;
};

enum class Action : uint8_t {
  // These three create the collection if need be. A soft-deleted document keeps its id from all.
  kInsert,          // kAlreadyExists if the id is taken
  kInsertIfAbsent,  // is skipped if the id is taken
  kPut,
  // These fail with kNotFound if there is no such document.
  kPatch,
  kDelete,  // also of a soft-deleted one
  kSoftDelete,
  kRestore,  // kAlreadyExists if it is not soft-deleted
  kPurge,    // deletes it with its history, or the history alone
  kCheck,    // writes nothing
};

struct Operation {
  Action action = Action::kInsert;
  std::string collection;
  std::string id;  // an insert or put without one gets a time-ordered id
  BaseEntity fields;
  std::optional<Patch> patch;
  Value redundancy;  // unless it is missing, the same as `_redundancy` in the fields

  // Each fails the operation with kVersionMismatch.
  std::optional<VersionSet> if_match;
  std::optional<VersionSet> if_none_match;
  // The operation is skipped unless the document exists and matches. A patch that changes nothing
  // then writes nothing.
  std::shared_ptr<const Filter> only_if;
  Version matched_at = 0;  // a version known to match, which spares the committer the filter

  bool id_is_generated = false;  // set by the database
};

// What happens when one operation is refused. A failure of the store fails the whole write.
enum class OnRefusal : uint8_t {
  kRollBack,  // the write fails with that error and the fact "operation"
  kStop,      // those before it are committed, and its outcome is the last
  kContinue,  // all the others are committed
};

struct WriteRequest {
  std::vector<Operation> operations;  // each sees the effects of those before it
  OnRefusal on_refusal = OnRefusal::kRollBack;
  std::optional<WriteConcern> concern;
  bool return_patched_fields = false;
  // If not, a weaker policy or write concern than the present one is refused with kForbidden.
  bool may_weaken = true;
};

enum class Effect : uint8_t { kCreated, kReplaced, kDeleted, kUnchanged, kSkipped, kRefused };

struct Outcome {
  std::string id;
  Effect effect = Effect::kSkipped;
  Version version = 0;  // of the document afterwards, or of its deletion
  std::optional<BaseEntity> patched_fields;
  std::optional<Error> error;  // for kRefused
};

struct WriteResult {
  Version version = 0;
  std::vector<Outcome> outcomes;  // in the order of the operations
};

// kTooLarge if one request may not have that many operations.
Status CheckBatchSize(size_t operations, const DatabaseOptions& options);

// Gives an operation its fields, and the document's id. kInvalidRequest if it has another id.
Status SetDocument(Operation& operation, Document document);

// The errors that reads and writes share. `current` is empty if there is no such document.
Error VersionMismatch(std::string_view id, std::optional<Version> current);
Error NoSuchDocument(std::string_view collection, std::string_view id);

using WriteDone = std::function<void(Result<WriteResult>)>;

}  // namespace themis
