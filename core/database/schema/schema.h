#pragma once

#include <memory>

#include "core/base/result.h"
#include "core/entity/document.h"

namespace themis {

struct SchemaRules;

// A compiled JSON Schema, draft 7 (docs/schema.md). It owns its data, and copies share it.
// Thread-safe.
class Schema {
 public:
  // Fails with kInvalidRequest, naming the place in the schema. Nothing is ever fetched, so a
  // reference to anything outside the schema is refused.
  static Result<Schema> Compile(ValueView schema);

  // Fails with kSchemaViolation, and the JSON pointer of the value as the fact "pointer". The
  // schema sees `_id` only if its top-level `properties` or `required` names it.
  Status Validate(const DocumentView& document) const;

 private:
  explicit Schema(std::shared_ptr<const SchemaRules> rules) : rules_(std::move(rules)) {}

  std::shared_ptr<const SchemaRules> rules_;
};

}  // namespace themis
