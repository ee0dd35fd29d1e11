;;; Records. A record type is (name field ...).

(define-syntax define-record-type
  (syntax-rules ()
    ((_ name (constructor . arguments) predicate (field . procedures) ...)
     (begin
       (define name (%make-record-type 'name '(field ...) 'arguments))
       (define predicate
         (let ((type name)) (define (predicate x) (%record? x type)) predicate))
       (%define-field name field . procedures) ...
       ;; Last, since it may have the type's name.
       (define constructor
         (let ((type name) (field #f) ...) (lambda arguments (%record type field ...))))))))

(define-syntax %define-field
  (syntax-rules ()
    ((_ name field) (begin))
    ((_ name field accessor)
     (%define-with-field name field type index (accessor x) (%record-ref x type index)))
    ((_ name field accessor modifier)
     (begin
       (%define-field name field accessor)
       (%define-with-field name field type index (modifier x y) (%record-set! x type index y))))))

;; The inner definition gives the procedure its name, for error messages.
(define-syntax %define-with-field
  (syntax-rules ()
    ((_ name field type index (procedure . formals) body)
     (define procedure
       (let ((type name) (index (%field-index name 'field)))
         (define (procedure . formals) body)
         procedure)))))

(define (%make-record-type name fields arguments)
  (do ((rest arguments (cdr rest))) ((null? rest) (cons name fields))
    (unless (memq (car rest) fields) (%complain 'define-record-type "no such field" (car rest)))))

(define (%field-index type field)
  (- (length type) (length (memq field (cdr type)))))
