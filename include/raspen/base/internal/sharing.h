#pragma once

#include <memory>
#include <mutex>
#include <unordered_map>
#include <variant>
#include <vector>

namespace Raspen::internal
{
  std::size_t hash_of(const std::vector<unsigned> &values);

  /// Objects that are made once for all who ask with an equal key, and live while anyone holds
  /// them. Subdomains of a regular mesh thus share their index arrays, which then stay in the
  /// cache. Threads may ask side by side.
  template <typename Key, typename Value = std::monostate>
  class SharedObjects
  {
  public:
    struct Object
    {
      explicit Object(Key key) : key(std::move(key)) {}
      const Key key;
      Value value;
      std::once_flag is_made;
    };

    std::shared_ptr<Object> find(Key key, const std::size_t hash)
    {
      const std::lock_guard lock(mutex);
      for (auto [next, end] = objects.equal_range(hash); next != end; ++next)
        if (auto object = next->second.lock(); object && object->key == key)
          return object;
      if (objects.size() >= next_sweep)
      {
        for (auto next = objects.begin(); next != objects.end();)
          next = next->second.expired() ? objects.erase(next) : std::next(next);
        next_sweep = 2 * objects.size() + 100;
      }
      auto object = std::make_shared<Object>(std::move(key));
      objects.emplace(hash, object);
      return object;
    }

    /// The one copy of a key.
    std::shared_ptr<const Key> share(Key key, const std::size_t hash)
    {
      const std::shared_ptr<Object> object = find(std::move(key), hash);
      return {object, &object->key};
    }

  private:
    std::mutex mutex;
    std::unordered_multimap<std::size_t, std::weak_ptr<Object>> objects;
    std::size_t next_sweep = 0;
  };

  std::shared_ptr<const std::vector<unsigned>> shared_list(std::vector<unsigned> values);
} // namespace Raspen::internal
