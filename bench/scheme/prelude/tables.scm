;;; Hash tables, after SRFI 69. Those on eq? and eqv? use Elder's identity hash, so they need no
;;; rehashing when their keys move.

(define-record-type hash-table (%make-table same? hash buckets size) hash-table?
  (same? hash-table-equivalence-function)
  (hash hash-table-hash-function)
  (buckets %table-buckets %set-table-buckets!)
  (size hash-table-size %set-table-size!))

(define (%hash-by-eqv x)
  (if (and (number? x) (inexact? x))
      (string-hash (number->string (abs x)))
      (hash-by-identity x)))

;; Looks only a few levels deep, so cycles do no harm.
(define (hash x)
  (define (mix a b) (remainder (+ (* 31 (remainder a 1000000007)) (quotient b 2)) 1000000007))
  (let walk ((x x) (depth 6))
    (cond ((= depth 0) 0)
          ((pair? x) (mix (walk (car x) (- depth 1)) (walk (cdr x) (- depth 1))))
          ((vector? x) (walk (vector->list x 0 (min depth (vector-length x))) depth))
          ((string? x) (string-hash x))
          ((bytevector? x) (string-hash (utf8->string x)))
          (else (%hash-by-eqv x)))))

(define (make-hash-table . options)
  (let* ((same? (%optional options equal?))
         (usual (cond ((eq? same? eq?) hash-by-identity)
                      ((eq? same? eqv?) %hash-by-eqv)
                      (else hash))))
    (%make-table same? (if (> (length options) 1) (cadr options) usual) (make-vector 8 '()) 0)))

(define (%bucket-index table key)
  (modulo ((hash-table-hash-function table) key) (vector-length (%table-buckets table))))

(define (%table-entry table key)
  (let ((bucket (vector-ref (%table-buckets table) (%bucket-index table key)))
        (same? (hash-table-equivalence-function table)))
    (if (eq? same? eq?) (assq key bucket) (assoc key bucket same?))))

(define (%link-entry! table entry)
  (let ((buckets (%table-buckets table)) (index (%bucket-index table (car entry))))
    (vector-set! buckets index (cons entry (vector-ref buckets index)))))

(define (%fold-entries table combine result)
  (let ((buckets (%table-buckets table)))
    (do ((i 0 (+ i 1)) (result result (%fold combine result (vector-ref buckets i))))
        ((= i (vector-length buckets)) result))))

(define (hash-table-set! table key x)
  (let ((entry (%table-entry table key)) (size (hash-table-size table)))
    (cond (entry (set-cdr! entry x))
          (else
           (when (= size (vector-length (%table-buckets table)))
             (let ((larger (%make-table #f (hash-table-hash-function table)
                                        (make-vector (* 2 size) '()) 0)))
               (%fold-entries table (lambda (none entry) (%link-entry! larger entry)) #f)
               (%set-table-buckets! table (%table-buckets larger))))
           (%link-entry! table (cons key x))
           (%set-table-size! table (+ size 1))))))

(define (hash-table-delete! table key)
  (let ((entry (%table-entry table key))
        (buckets (%table-buckets table))
        (index (%bucket-index table key)))
    (define (without rest)
      (if (eq? (car rest) entry) (cdr rest) (cons (car rest) (without (cdr rest)))))
    (when entry
      (vector-set! buckets index (without (vector-ref buckets index)))
      (%set-table-size! table (- (hash-table-size table) 1)))))

(define (hash-table-ref table key . otherwise)
  (cond ((%table-entry table key) => cdr)
        ((pair? otherwise) ((car otherwise)))
        (else (%complain 'hash-table-ref "no such key" key))))

(define (hash-table-ref/default table key default)
  (let ((entry (%table-entry table key)))
    (if entry (cdr entry) default)))

(define (hash-table-exists? table key) (pair? (%table-entry table key)))

(define (hash-table-update! table key update . otherwise)
  (hash-table-set! table key (update (apply hash-table-ref table key otherwise))))

(define (hash-table-update!/default table key update default)
  (hash-table-set! table key (update (hash-table-ref/default table key default))))

(define (hash-table-fold table combine result)
  (%fold-entries table (lambda (result entry) (combine (car entry) (cdr entry) result)) result))

(define (hash-table->alist table)
  (hash-table-fold table (lambda (key x rest) (cons (cons key x) rest)) '()))
(define (hash-table-keys table) (map car (hash-table->alist table)))
(define (hash-table-values table) (map cdr (hash-table->alist table)))
(define (hash-table-walk table visit)
  (for-each (lambda (entry) (visit (car entry) (cdr entry))) (hash-table->alist table)))
