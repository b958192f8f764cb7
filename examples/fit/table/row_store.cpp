#include "fit/table/row_store.hpp"

#include <algorithm>
#include <utility>

namespace fit {
namespace {

/// Large enough to hold whole huge pages, and small beside any table that strains memory.
constexpr std::size_t chunk_bytes = std::size_t{8} << 20U;

/// On the way to and from the disk, a chunk should stay in cache.
constexpr std::size_t buffer_bytes = std::size_t{1} << 20U;

}  // namespace

RowStore::RowStore(std::size_t width, bool on_disk)
    : width_(width),
      chunk_rows_(std::max<std::size_t>(
          (on_disk ? buffer_bytes : chunk_bytes) / sizeof(double) / width, 1)) {
  if (on_disk) file_ = File::temporary();
}

void RowStore::write_chunk() {
  if (rows_written_ == rows_) return;
  file_->write(chunks_[0].doubles(), (rows_ - rows_written_) * width_ * sizeof(double));
  rows_written_ = rows_;
}

double* RowStore::append() {
  if (room_ == 0) {
    if (file_) write_chunk();
    const std::size_t chunk = file_ ? 0 : rows_ / chunk_rows_;
    if (chunk == chunks_.size()) chunks_.emplace_back(chunk_rows_, width_);
    next_ = chunks_[chunk].doubles();
    room_ = chunk_rows_;
  }
  ++rows_;
  --room_;
  return std::exchange(next_, next_ + width_);
}

void RowStore::prepare(std::size_t count) {
  if (file_) return;
  constexpr std::size_t page_bytes = 4096;
  const std::size_t step = std::max<std::size_t>(page_bytes / sizeof(double) / width_, 1);
  for (std::size_t row = rows_; row < rows_ + count; row += step) {
    if (row / chunk_rows_ == chunks_.size()) chunks_.emplace_back(chunk_rows_, width_);
    chunks_[row / chunk_rows_].doubles()[row % chunk_rows_ * width_] = 0;
  }
}

std::span<const double> RowStore::rows_from(std::size_t index) {
  const std::size_t chunk = index / chunk_rows_;
  if (file_ && loaded_ != chunk) {
    write_chunk();
    const std::size_t first = chunk * chunk_rows_;
    const std::size_t row_bytes = width_ * sizeof(double);
    file_->read_at(first * row_bytes, chunks_[0].doubles(),
                   std::min(chunk_rows_, rows_ - first) * row_bytes);
    loaded_ = chunk;
  }
  const std::size_t place = index % chunk_rows_;
  return {chunks_[file_ ? 0 : chunk].doubles() + place * width_,
          std::min(chunk_rows_ - place, rows_ - index) * width_};
}

void RowStore::release_before(std::size_t index) {
  while (!file_ && (released_ + 1) * chunk_rows_ <= index) chunks_[released_++] = {};
}

}  // namespace fit
