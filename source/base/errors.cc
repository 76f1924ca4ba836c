#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>

#include <deal.II/base/exceptions.h>

#include <new>
#include <sstream>

namespace Raspen
{
  Error describe(const std::exception_ptr &exception)
  {
    try
    {
      std::rethrow_exception(exception);
    }
    catch (const Error &error)
    {
      return error;
    }
    catch (const std::bad_alloc &)
    {
      return Error("out of memory; use a coarser mesh, smaller subdomains or more nodes");
    }
    catch (const dealii::ExceptionBase &error)
    {
      // Its what() is twenty lines with a stack trace.
      std::ostringstream text;
      error.print_info(text);
      return Error("deal.II: " + internal::trim(text.str()));
    }
    catch (const std::exception &error)
    {
      return Error(error.what());
    }
    catch (...)
    {
      return Error("a library threw an exception of an unknown type");
    }
  }
} // namespace Raspen
