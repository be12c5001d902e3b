#include "server/commands/untouched_target.h"

#include <algorithm>
#include <map>
#include <mutex>

#include "core/blob/format/label.h"

namespace themis {
namespace {

// The catalog's records after its checkpoint are read only by the next start.
class ForgetfulWriter final : public TargetWriter {
 public:
  Status Append(std::string_view /*bytes*/) override { return {}; }
  Status Sync() override { return {}; }
};

class TextReader final : public TargetReader {
 public:
  explicit TextReader(std::string bytes) : bytes_(std::move(bytes)) {}

  Result<size_t> Read(uint64_t offset, size_t size, char* out) const override {
    return bytes_.copy(out, size, std::min(offset, bytes_.size()));
  }
  bool ReadIfCached(uint64_t /*offset*/, size_t /*size*/, char* /*out*/) const override {
    return false;
  }
  void DropCache() const override {}

 private:
  const std::string bytes_;
};

class UntouchedTarget final : public Target {
 public:
  explicit UntouchedTarget(std::shared_ptr<Target> real) : real_(std::move(real)) {}

  const std::string& location() const override { return real_->location(); }
  bool is_bucket() const override { return real_->is_bucket(); }

  Status Attach(bool /*create*/) override { return real_->Attach(/*create=*/false); }
  void Detach() override { real_->Detach(); }
  Status CheckAttached() override { return {}; }  // a directory would set space aside
  Result<std::vector<TargetEntry>> List() override { return real_->List(); }
  Result<TargetSpace> Space() override { return real_->Space(); }

  Result<std::unique_ptr<TargetReader>> Open(const std::string& name) override {
    std::unique_lock lock(mutex_);
    if (const auto file = replaced_.find(name); file != replaced_.end()) {
      return std::make_unique<TextReader>(file->second);
    }
    lock.unlock();
    return real_->Open(name);
  }

  Result<std::unique_ptr<TargetWriter>> Replace(const std::string& name,
                                                std::string_view bytes) override {
    if (!ReadWholeFile(*real_, kLabelFile)) {
      return Error(Code::kNotFound, "{} holds no store", location());
    }
    const std::lock_guard lock(mutex_);
    replaced_[name] = bytes;
    return std::make_unique<ForgetfulWriter>();
  }
  Result<std::unique_ptr<TargetWriter>> Create(const std::string& /*name*/) override {
    return Error(Code::kIoError, "{} is open only for reading", location());
  }
  Status Remove(const std::string& /*name*/) override { return {}; }
  Status SyncNames() override { return {}; }

 private:
  const std::shared_ptr<Target> real_;
  std::mutex mutex_;
  std::map<std::string, std::string> replaced_;
};

}  // namespace

std::shared_ptr<Target> NewUntouchedTarget(std::shared_ptr<Target> target) {
  return std::make_shared<UntouchedTarget>(std::move(target));
}

}  // namespace themis
