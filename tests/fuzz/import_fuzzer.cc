// The input as a file to import. Its documents must be well-formed, and its messages text.
#include <utility>

#include "core/base/text_decoding.h"
#include "core/database/transfer/records.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {
namespace {

class CheckingSink final : public RecordSink {
 public:
  Status Add(int64_t line, Result<Document> record) override {
    THEMIS_CHECK(line >= std::exchange(last_line_, line));
    if (record) {
      THEMIS_CHECK(CheckWellFormed(record->fields, ValueLimits().max_depth));
      THEMIS_CHECK(CheckId(record->id.value_or("none")));
    } else {
      Warn(record.error().message());
    }
    return {};
  }
  void Warn(std::string warning) override { THEMIS_CHECK(IsUtf8(warning)); }

 private:
  int64_t last_line_ = 1;
};

}  // namespace

void Fuzz(std::string_view input) {
  ImportOptions options{.on_error = OnError::kSkip, .limits = {.max_bytes = 1000}};
  if (input.size() % 5 == 0) options.csv.columns = {"a", "b"};
  if (input.size() % 7 == 0) options.id_field.push_back('a');
  CheckingSink sink;
  const auto file = [&input]() -> Result<std::string_view> { return std::exchange(input, {}); };
  if (const Status status = ReadRecords(file, options, sink); !status) {
    sink.Warn(status.error().message());
  }
}

}  // namespace themis
