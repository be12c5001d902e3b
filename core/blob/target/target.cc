#include "core/blob/target/target.h"

namespace themis {

Result<std::string> ReadWholeFile(Target& target, const std::string& name) {
  THEMIS_ASSIGN(const std::unique_ptr<TargetReader> file, target.Open(name));
  std::string bytes;
  for (size_t step = 4096;; step *= 2) {
    const size_t start = bytes.size();
    bytes.resize(start + step);
    THEMIS_ASSIGN(const size_t read, file->Read(start, step, &bytes[start]));
    if (read < step) {
      bytes.resize(start + read);
      return bytes;
    }
  }
}

Status WriteWholeFile(Target& target, const std::string& name, std::string_view bytes) {
  THEMIS_ASSIGN(const std::unique_ptr<TargetWriter> file, target.Create(name));
  THEMIS_TRY(file->Append(bytes));
  THEMIS_TRY(file->Sync());
  return target.SyncNames();
}

}  // namespace themis
