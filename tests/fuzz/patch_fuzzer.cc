// JSON that is tried as a patch and as a schema, and after a line break a document for both.
#include <algorithm>

#include "core/database/patch/patch.h"
#include "core/database/schema/schema.h"
#include "core/entity/json.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {

void Fuzz(std::string_view input) {
  const ValueLimits limits{.max_bytes = 10'000};
  const size_t end = std::min(input.find('\n'), input.size());
  const Result<Value> json = ParseJson(input.substr(0, end));
  if (!json) return;
  const BaseEntity fields = ParseDocument(input.substr(end)).value_or(Document()).fields;

  if (const Result<Patch> patch = Patch::Parse(*json)) {
    const Result<BaseEntity> patched = patch->Apply({"7", fields}, limits);
    THEMIS_CHECK(!patched || CheckWellFormed(*patched, limits.max_depth));
  }
  if (const Result<Schema> schema = Schema::Compile(*json)) Ignore(schema->Validate({"7", fields}));
}

}  // namespace themis
