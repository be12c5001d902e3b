// An image is a catalog in a bucket, whose geo-replicated blobs have their fragments in buckets
// too. Its file is a journal with a checkpoint alone.
//
// Each image has a new name, and the highest counts. Under one name, a request that was given up on
// could still arrive, and put back an image whose fragments are gone.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/blob/catalog/journal.h"

namespace themis {

// "image.3-17". The numbers rise from each image to the next.
std::string ImageFileName(uint64_t term, uint64_t serial);
// The names of the images in a listing, oldest first.
std::vector<std::string> ImageFilesIn(std::span<const TargetEntry> entries);

// The newest image in a listing of `target`. Its state is null if there is none, or it is damaged.
Result<JournalContents> ReadNewestImage(Target& target, std::span<const TargetEntry> entries);

}  // namespace themis
