#pragma once

namespace Raspen::internal
{
  /// Makes the process's heap one range of huge pages, in which what is freed stays for the next
  /// use. Fresh small pages can cost a third of a short solve. It acts on the whole process, so
  /// only run_program() calls it; the environment variable RASPEN_PLAIN_HEAP turns it off.
  void use_huge_pages();
} // namespace Raspen::internal
