#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "core/base/enum_names.h"
#include "server/commands/client_commands.h"
#include "server/commands/progress_bar.h"

namespace themis {
namespace {

namespace fs = std::filesystem;

// Standard output, a device or pipe, or a file that takes its name only when it is complete.
class Output {
 public:
  explicit Output(std::string path) : path_(std::move(path)) {}
  ~Output() {
    if (file_ != nullptr && file_ != stdout) (void)std::fclose(file_);
    if (!unfinished_path_.empty()) unlink(unfinished_path_.c_str());
  }
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  Status Open() {
    std::error_code ignored;
    const fs::file_status old = fs::status(path_, ignored);
    if (path_ == "-") {
      file_ = stdout;
    } else if (fs::exists(old) && !fs::is_regular_file(old)) {
      file_ = std::fopen(path_.c_str(), "wb");
    } else {
      if (fs::exists(old)) path_ = fs::canonical(path_, ignored);  // a link stays a link
      file_ = OpenUnfinished();
      if (file_ != nullptr && fs::exists(old)) {
        fchmod(fileno(file_), static_cast<mode_t>(old.permissions()));
      }
    }
    return file_ != nullptr ? Status() : Failure();
  }

  bool is_terminal() const { return isatty(fileno(file_)) == 1; }

  Status Write(std::string_view bytes) {
    return std::fwrite(bytes.data(), 1, bytes.size(), file_) == bytes.size() ? Status() : Failure();
  }

  Status Finish() {
    if (std::fflush(file_) != 0) return Failure();
    if (!nameless_ && unfinished_path_.empty()) return {};
    if (fsync(fileno(file_)) != 0) return Failure();
    if (nameless_) {
      const std::string open_file = fmt::format("/proc/self/fd/{}", fileno(file_));
      if (linkat(AT_FDCWD, open_file.c_str(), AT_FDCWD, UnfinishedPath().c_str(),
                 AT_SYMLINK_FOLLOW) != 0) {
        return Failure();
      }
      unfinished_path_ = UnfinishedPath();
    }
    if (std::rename(unfinished_path_.c_str(), path_.c_str()) != 0) return Failure();
    unfinished_path_.clear();
    return {};
  }

 private:
  std::string UnfinishedPath() const { return fmt::format("{}.{}.unfinished", path_, getpid()); }

  // A file without a name leaves nothing behind after Ctrl-C, but not every file system has them.
  FILE* OpenUnfinished() {
    const fs::path folder = fs::path(path_).parent_path() / ".";
    const int descriptor =
        access("/proc/self/fd", X_OK) == 0 ? open(folder.c_str(), O_TMPFILE | O_WRONLY, 0666) : -1;
    nameless_ = descriptor >= 0;
    if (nameless_) return fdopen(descriptor, "wb");
    FILE* file = std::fopen(UnfinishedPath().c_str(), "wbx");
    if (file != nullptr) unfinished_path_ = UnfinishedPath();
    return file;
  }

  Error Failure() const {
    return {Code::kIoError, "cannot write to {}: {}", path_ == "-" ? "standard output" : path_,
            std::generic_category().message(errno)};
  }

  std::string path_;
  std::string unfinished_path_;
  bool nameless_ = false;
  FILE* file_ = nullptr;
};

// How many lines to expect, or zero if that is not cheap to know.
double ExpectedLines(const ClientArguments& arguments) {
  if (arguments.parameters.contains("where")) return 0;
  const Value collection =
      CallForJson(arguments.endpoint, {CollectionPath(arguments.collection)}).value_or(Value());
  return static_cast<double>(collection.view().Find("count").ToInt64().value_or(0));
}

Status Download(const ClientArguments& arguments, Output& output) {
  std::optional<ProgressBar> bar;
  if (!output.is_terminal()) bar.emplace("export", SystemClock());
  const double expected_lines = bar && bar->visible() ? ExpectedLines(arguments) : 0;
  uint64_t received = 0;
  double lines = 0;
  const auto download = [&](std::string_view bytes) {
    received += bytes.size();
    if (expected_lines > 0)
      lines += static_cast<double>(std::count(bytes.begin(), bytes.end(), '\n'));
    if (bar) bar->Update(received, lines / std::max(expected_lines, 1.0));
    return output.Write(bytes);
  };
  return Call(arguments.endpoint, {.path = CollectionPath(arguments.collection) + "/export",
                                   .parameters = arguments.parameters,
                                   .download = download});
}

}  // namespace

Status RunExport(ClientArguments arguments) {
  const std::string extension = fs::path(arguments.file).extension();
  if (EqualsIgnoringCase(extension, ".csv")) arguments.parameters.try_emplace("format", "csv");
  if (EqualsIgnoringCase(extension, ".gz") || EqualsIgnoringCase(extension, ".tsv")) {
    return Error(Code::kInvalidRequest, "export writes no {} file; use .ndjson or .csv", extension);
  }
  if (arguments.parameters.contains("where") && arguments.parameters["where"].empty()) {
    return Error(Code::kInvalidRequest, "--where is empty; leave it out to export everything");
  }
  Output output(arguments.file);
  THEMIS_TRY(output.Open());
  THEMIS_TRY(Download(arguments, output));
  THEMIS_TRY(output.Finish());
  if (arguments.parameters.contains("salvage")) {
    fmt::print(stderr,
               "warning: this export is partial: documents may be missing, and overwritten or "
               "deleted ones may be back\n");
  }
  return {};
}

}  // namespace themis
