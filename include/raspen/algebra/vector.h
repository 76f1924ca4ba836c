#pragma once

#include <raspen/base/communicator.h>

#include <cstddef>
#include <initializer_list>
#include <memory>

namespace Raspen
{
  /// The one vector type of all solvers. Each rank holds its own entries; long loops are threaded,
  /// and their results do not depend on the number of threads.
  class Vector
  {
  public:
    Vector() = default;

    /// Zeros, `size` of them on this rank.
    explicit Vector(std::size_t size, const Communicator &ranks = {});
    Vector(std::initializer_list<double> entries);

    Vector(const Vector &other) { *this = other; }
    Vector(Vector &&other) noexcept { swap(other); }
    Vector &operator=(const Vector &other);
    Vector &operator=(Vector &&other) noexcept;
    ~Vector() = default;
    void swap(Vector &other) noexcept;

    /// Takes the other's size and ranks. The entries are then undefined.
    void resize_like(const Vector &other);

    /// The number of entries on this rank.
    std::size_t size() const { return length; }
    const Communicator &communicator() const { return ranks; }

    double *data() { return values.get(); }
    const double *data() const { return values.get(); }
    double *begin() { return data(); }
    double *end() { return data() + length; }
    const double *begin() const { return data(); }
    const double *end() const { return data() + length; }
    double &operator[](const std::size_t i) { return values[i]; }
    const double &operator[](const std::size_t i) const { return values[i]; }

    void fill(double value);
    void scale(double factor);

    /// this += a x
    void add(double a, const Vector &x);

    /// this = a x + b y. Either may be this vector.
    void assign(double a, const Vector &x, double b, const Vector &y);

    double dot(const Vector &other) const;

    /// The Euclidean norm.
    double norm() const;

    /// The largest absolute value; infinite if an entry is NaN.
    double max_norm() const;

    bool operator==(const Vector &other) const;

  private:
    // Not a std::vector, which would write zeros with one thread before anything else.
    std::unique_ptr<double[]> values; // NOLINT(modernize-avoid-c-arrays)
    std::size_t length = 0;
    Communicator ranks;
  };
} // namespace Raspen
