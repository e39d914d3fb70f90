# Hashes, regular expressions, packing, big numbers, XS modules, exceptions, files, fork and signals.
use strict;
use warnings;
use Data::Dumper;
use Digest::SHA qw(sha256_hex);
use List::Util qw(reduce sum);
use POSIX qw(floor strftime);

$| = 1;
my $seed = 1;
sub random { $seed = ($seed * 1103515245 + 12345) % 2**31; return ($seed >> 8) % $_[0] }

my $text = join ' ', map { join '', map { chr(97 + random(6)) } 0 .. random(4) } 1 .. 3000;
my %count;
$count{$1}++ while $text =~ /(\w+)/g;
my @commonest = sort { $count{$b} <=> $count{$a} or $a cmp $b } keys %count;
print "@commonest[0 .. 9] ", sum(values %count), "\n";
(my $changed = $text) =~ s/(?<letter>[a-c])\k<letter>+/uc $+{letter}/ge;
print sha256_hex($changed), ' ', $changed =~ tr/A-C//, "\n";

print unpack('H*', pack('L S q d N V', 1, 2, -3, 0.1, 4, 5)), "\n";
printf "%.15g %e %s %s %b\n", atan2(1, 1) * 4, exp(20), floor(-2.5), ~0, reduce { $a ^ $b * 3 } 1 .. 1000;
print strftime('%F %T', gmtime 1234567890), "\n";
$Data::Dumper::Sortkeys = 1;
print Dumper({ list => [1, 2.5, 'three'], nested => { empty => undef } });
eval { die { code => 42 } };
print "caught $@->{code}\n";

open my $file, '+>:utf8', 'data.txt' or die $!;
print $file "\x{20ac}uro\n" x 100;
seek $file, 0, 0;
print scalar(() = <$file>), ' lines, ', -s 'data.txt', " bytes\n";

pipe my $reader, my $writer or die $!;
my $child = fork // die $!;
if (!$child) { print $writer "from the child\n"; exit 3 }
close $writer;
print <$reader>;
waitpid $child, 0;
print 'status ', $? >> 8, "\n";
$SIG{USR1} = sub { print "got $_[0]\n" };
kill USR1 => $$;
print "done\n";
