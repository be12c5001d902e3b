#include "server/config/folder_watch.h"

#include <utility>
#include <vector>

#include "server/config/redundancy_settings.h"
#include "server/config/scalars.h"

namespace themis {

FolderWatch::FolderWatch(std::string folder)
    : folder_(std::move(folder)), reported_(Fingerprint()), latest_(reported_) {}

bool FolderWatch::Edited(int64_t steady_ms, int64_t interval_ms) {
  const bool settling = latest_ != reported_;
  if (interval_ms == 0 || (!settling && steady_ms - looked_ms_ < interval_ms)) return false;
  looked_ms_ = steady_ms;
  const std::string before = std::exchange(latest_, Fingerprint());
  if (!settling || latest_ != before) return false;
  reported_ = latest_;
  return true;
}

// By content: times and sizes miss an edit that is quick, or that swaps a symbolic link.
std::string FolderWatch::Fingerprint() const {
  if (folder_.empty()) return "";
  std::vector<std::string> files = CollectionFiles(folder_).value_or(std::vector<std::string>());
  files.insert(files.end(), {folder_ + "/server.yaml", folder_ + "/storage_redundancy.yaml"});
  std::string all;
  for (const std::string& file : files) {
    const Result<std::optional<std::string>> text = ReadTextFile(file);
    all += fmt::format("{}\n{}\n", file, text ? text->value_or("") : text.error().message());
  }
  return all;
}

}  // namespace themis
